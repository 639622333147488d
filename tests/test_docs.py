"""The docs say what the code does."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import epidash
from epidash.content.lessons import lessons
from epidash.content.presets import presets
from epidash.models import MODELS
from epidash.service.core import Service
from epidash.service.settings import Settings
from epidash.web.page.options import LINKED, display_options
from tests.doc_tables import PAGES, ROOT, current
from tests.servers import Visitor


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_current(page):
    text = page.read_text("utf-8")
    assert current(text) == text, "run: python -m tests.doc_tables"


def test_every_model_figure_and_link_option_is_documented():
    assert set(re.findall(r"table: model (\S+)", text_of("models.md"))) == set(MODELS)
    assert [name for name in presets() if f"`{name}`" not in text_of("figures.md")] == []
    assert [name for name in LINKED if f"`{name}`" not in text_of("interfaces.md")] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
                assert anchor in slugs, (page.name, anchor)


def test_the_python_example_prints_what_it_says(capsys):
    (code,) = examples("interfaces.md", "python")
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"# (.*)", code)


@pytest.mark.parametrize("name", ["interfaces.md", "data.md"])
def test_the_command_line_examples_run(name, tmp_path):
    script = "\n".join(each for each in examples(name, "sh") if "curl" not in each)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    start = f'epidash() {{ "{sys.executable}" -m epidash "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-ec", start + script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert '"notes"' in done.stdout or '"summary"' in done.stdout


def test_the_example_links_open(client):
    links = {link for page in PAGES for link in re.findall(r"`/(\?[^`]+)`", page.read_text("utf-8"))}
    assert links
    for link in links:
        reply = Visitor(client).open(link)
        assert reply["figures"], link
        assert not reply["regions"]["notices"], link


def test_the_example_lesson_loads(tmp_path):
    (tmp_path / "example.toml").write_text(*examples("teaching.md", "toml"), "utf-8")
    found, problems = lessons(Service(Settings(lessons_dir=str(tmp_path))), display_options)
    assert problems == []
    assert found["example"].steps[0].checks


def test_the_example_model_can_be_added_as_one_file(tmp_path):
    (tmp_path / "sis.py").write_text(*examples("architecture.md", "python"), "utf-8")
    script = f"""
import epidash, epidash.models as models
from epidash.web.app import create_app
from tests.servers import Visitor
models.__path__.append({str(tmp_path)!r})
models.MODELS.update(models._discover())
assert Visitor(create_app().server.test_client()).open("?model=sis")["figures"]["phase"]
print(epidash.simulate({{"model": "sis", "params": {{"beta": 0.4, "gamma": 0.1}}}}).series["I"][-1])
"""
    root = Path(epidash.__file__).parent.parent
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(1 - 0.1 / 0.4, abs=1e-6)
