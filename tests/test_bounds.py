"""A parameter's bounds, a value that is asked for, and rates that round-off would stall."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epidash
from epidash.scenario.validation import validate
from tests.servers import Visitor
from tests.typed import SIR, run, scenario

WHOLE = SIR.replace("gamma*I", "I/days").replace("gamma = 0.2", "days = 5 [whole, >= 1, <= 14]")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("n = 0 [>= 1]", "n is 0, which is outside its bounds: >= 1"),
        ("n = 2.5 [0, 9, whole]", "outside its bounds: whole"),
        ("n = ? [>= 2, <= 1]", "outside its bounds"),
        ("n = 1 [>= 0, >= 1]", r"Write n = 3 \[whole"),
        ("n = 1 [>= beta]", r"Write n = 3 \[whole"),
        ("n = 1 [3, whole]", "A slider's range"),
        ("n = 2*?", "is not expected here"),
        ("n = 1 [<= 2]\nevery 1: n = n + 1", "At t = 2 an event takes n outside its bounds: <= 2"),
    ],
)
def test_what_breaks_the_bounds_is_refused(line, words):
    with pytest.raises(epidash.ScenarioError, match=words):
        run(SIR + line)


@pytest.mark.parametrize(
    ("value", "slider"),
    [("3 [>= 1]", (1, 10)), ("0 [<= 0]", (-1, 0)), ("? [>= 5]", (5, 15)), ("1 [0, 2.5, whole]", (0, 2))],
)
def test_a_slider_offers_only_what_is_allowed(value, slider):
    assert validate(scenario(SIR + f"n = {value}")).model.by_name["n"].slider == slider


def test_bounds_hold_for_every_member_and_a_name_may_still_be_whole():
    text = "group g: a, b\nx[i]' = -k[i]*x[i]*whole for i in g\nk[g] = [1, 2] [>= 0]\nwhole = 1"
    with pytest.raises(epidash.ScenarioError, match="from 0 to"):
        run(text, params={"k[b]": -1})


def test_a_whole_parameter_is_analysed_as_any_other():
    assert epidash.analyse(scenario(WHOLE))["R0"] == pytest.approx(2.5)


def test_the_page_asks_for_a_missing_value_in_the_editor(client):
    visitor = Visitor(client)
    visitor.open("?model=sir")
    shown = str(visitor.upload("scenario-file", b"deriv(x) <- -k*x\ninitial(x) <- 1\nk <- user()", "m.R"))
    assert "The file gives no value for k" in shown
    assert "k = ?" in shown


NOISY = {
    "1 + x - 1": lambda x: x,
    "k*(1 + x) - k": lambda x: 0.7 * x,
    "(1 + x)^2 - 1": lambda x: x * (2 + x),
    "1 - 1/(1 + x)": lambda x: x / (1 + x),
    "ln(1 + x)": np.log1p,
    "(1e6 + x)/k - 1e6/k": lambda x: x / 0.7,
}


@pytest.mark.parametrize("rate", NOISY)
def test_round_off_in_a_rate_does_not_stall_the_solver(rate):
    checked = validate(scenario(f"x -> y: {rate}\nx(0) = 1\nk = 0.7", t_end=200))
    solution = checked.model.solve(checked, lambda _: None)
    t = np.linspace(0, 200, 101)
    exact = solve_ivp(lambda _, x: -NOISY[rate](x), (0, 200), [1], "DOP853", t, rtol=1e-11, atol=1e-14).y[0]
    assert len(solution.knots) < 600
    assert solution.sample(t)["x"] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("rate", ["1 + x - 1", "total - k"])
def test_a_term_that_is_added_and_taken_away_costs_no_digits(rate):
    series = run(f"x -> y: {rate}\ntotal = k + x\nx(0) = 1\nk = 0.7", [500]).series
    assert np.log(series["x"]) == pytest.approx([-500], abs=1e-3)
