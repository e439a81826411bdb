"""Set names and rates as outlines, with Greek letters, subscripts and superscripts.

An outline has an exact size and is scaled with the diagram, so labels that are apart stay apart at
any size. Matplotlib's mathtext is not used: it is slow, and would read a user's `$` as a formula.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from uq.arrays import Floats
from uq.report.style import RC_PARAMS
from uq.words import GREEK

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<name>{_NAME})(?:\[(?P<index>[^\]]*)\])?|\^(?P<power>[\w.]+(?![\w.(\[]))"
    r"|\d[\d.]*(?:e-?\d+)?|.",
    re.DOTALL,
)
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(?:_?(\d+)|_([^\W_]{1,3}))")
_THIN_SPACE = "\N{THIN SPACE}"
_SCRIPT_SIZE, _LOWERED, _RAISED = 0.72, -0.2, 0.38


class Span(NamedTuple):
    """Characters in one style. `rise` is their height above the baseline, in font sizes."""

    text: str
    italic: bool = False
    rise: float = 0.0


class Text(NamedTuple):
    """An outline that is centred on the origin. Its size is the complex number width + height*j."""

    path: Path
    size: complex


class Typesetter:
    """Splits formulas into spans. Names that would look alike (`beta1`, `beta_1`) stay as typed."""

    def __init__(self, formulas: Iterable[str]) -> None:
        names = {found["name"] for text in formulas for found in _TOKEN.finditer(text)} - {None}
        counts = Counter(map(_split, names))
        self._parts = {x: _split(x) if counts[_split(x)] == 1 else (x, "") for x in names}

    def __call__(self, formula: str) -> list[Span]:
        tokens = list(_TOKEN.finditer(formula))
        return [span for place in range(len(tokens)) for span in self._spans(tokens, place)]

    def _spans(self, tokens: list[re.Match[str]], place: int) -> Iterator[Span]:
        token = tokens[place]
        if token["name"]:
            base, subscript = self._parts[token["name"]]
            yield Span(base, italic=len(base) == 1)
            yield Span(",".join(filter(None, (subscript, token["index"]))), rise=_LOWERED)
        elif token["power"]:
            yield Span(GREEK.get(token["power"], token["power"]), rise=_RAISED)
        elif token[0] == "*":
            factors = tokens[place - 1 : place + 2 : 2]
            is_word = any(x["name"] and len(self._parts[x["name"]][0]) > 1 for x in factors)
            is_number = factors[-1][0][0].isdigit()
            yield Span("·" if is_word or is_number else _THIN_SPACE)
        else:
            yield Span("−" if token[0] == "-" else token[0])


def _split(name: str) -> tuple[str, str]:
    """Return ("β", "1") for `beta_1`, and ("birth_rate", "") for `birth_rate`."""
    found = _SUBSCRIPTED.fullmatch(name)
    base, subscript = (found[1], found[2] or found[3]) if found else (name, "")
    return GREEK.get(base, base), subscript


def outline(*lines: tuple[list[Span], float]) -> Text:
    """Set centred lines, one below the other. Each line has its spans and its size in points."""
    paths, top = [], 0.0
    for spans, size in lines:
        if any(span.text for span in spans):
            line = _line(spans)
            middle = (line.vertices[:, 0].min() + line.vertices[:, 0].max()) / 2
            paths.append(Path(size * (line.vertices - (middle, 1)) + (0, top), line.codes))
            top -= 1.35 * size
    if not paths:
        return Text(Path(np.zeros((1, 2)), [Path.MOVETO]), 0)
    path = Path.make_compound_path(*paths)
    points = np.asarray(path.vertices)
    low, high = points.min(axis=0), points.max(axis=0)
    return Text(Path(points - (low + high) / 2, path.codes), complex(*(high - low)))


class _Line(NamedTuple):
    vertices: Floats
    codes: NDArray[np.uint8]


def _line(spans: list[Span]) -> _Line:
    """Return the outline of one line at the font size 1."""
    # The first two points draw nothing. They give all lines one height, and so one baseline.
    vertices = [np.array([[0, -0.2], [0, 0.9]])]
    codes: list[NDArray[np.uint8]] = [np.full(2, Path.MOVETO)]
    x = 0.0
    for span in spans:
        scale = _SCRIPT_SIZE if span.rise else 1.0
        for character in span.text:
            glyph, advance = _glyph(character, span.italic)
            vertices.append(scale * glyph.vertices + (x, span.rise))
            codes.append(glyph.codes)
            x += scale * advance
    return _Line(np.concatenate(vertices), np.concatenate(codes))


@lru_cache(maxsize=1024)
def _glyph(character: str, italic: bool) -> tuple[_Line, float]:
    """Return the outline of a character at the font size 1, and the distance to the next one."""
    size = text_to_path.FONT_SCALE
    style: Literal["oblique", "normal"] = "oblique" if italic else "normal"
    font = FontProperties(family=[RC_PARAMS["font.family"]], style=style, weight=400, size=size)
    vertices, codes = text_to_path.get_text_path(font, character, ismath=False)
    # Matplotlib measures ink, so the character is put between two bars.
    widths = [
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    ]
    points, kinds = np.array(vertices, float).reshape(-1, 2) / size, np.array(codes, np.uint8)
    points[kinds == Path.CLOSEPOLY] = 0
    return _Line(points, kinds), (widths[0] - widths[1]) / size
