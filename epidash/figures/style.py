"""Colours, and text and arrays in the form that plotly.js takes."""

import binascii
import re
from functools import cache

import numpy as np

from epidash.aliases import Array, Json

# Okabe and Ito's palette, which stays distinct with any colour vision, on light and on dark.
COMPARTMENTS = {"S": "#2b8ccb", "E": "#e69f00", "I": "#d55e00", "R": "#009e73", "x": "#cc79a7"}
NEUTRAL = "#7c8796"
CYCLE = ("#d55e00", "#2b8ccb", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
SCRIPT = re.compile(r"([_^])(?:\{([^}]*)\}|(.))")
_RAMP = np.array([[43, 140, 203], [0, 158, 115], [230, 159, 0], [213, 94, 0]])
_SHORT = {"S_bar": "S̄", "I_bar": "Ī", "R_bar": "R̄", "I_weighted": "Iw"}


def short_name(series: str) -> str:
    return _SHORT.get(series, series)


def ramp(index: int, count: int) -> str:
    """The colour of one of several ordered curves."""
    place = index / max(count - 1, 1) * (len(_RAMP) - 1)
    return "#" + "".join(f"{round(np.interp(place, range(len(_RAMP)), channel)):02x}" for channel in _RAMP.T)


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(int(colour[i : i + 2], 16)) for i in (1, 3, 5))},{opacity})"


def literal(text: str) -> str:
    """A user's text, safe from plotly's tags and templates."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("%{", "%&#123;")


def symbol(markup: str) -> str:
    def tag(match: re.Match[str]) -> str:
        name = "sub" if match[1] == "_" else "sup"
        return f"<{name}>{match[2] or match[3]}</{name}>"

    return SCRIPT.sub(tag, markup)


@cache
def _little_endian(dtype: str) -> np.dtype:
    return np.dtype(f"<{dtype}")


def packed(values: Array, dtype: str = "f4") -> Json:
    """A typed array: a third of the size of its decimal text."""
    data = values.astype(_little_endian(dtype)).tobytes()
    packet = {"dtype": dtype, "bdata": binascii.b2a_base64(data, newline=False).decode()}
    return packet | {"shape": ",".join(map(str, values.shape))} if values.ndim == 2 else packet
