"""`report.html`, one file that needs no network; and its parts, for Jupyter."""

import base64
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from uq.report.manifest import Manifest
from uq.report.mathml import typeset
from uq.report.methods import MethodTraits, any_shows_baseline, method_traits
from uq.report.tables import format_table
from uq.runs import BASE
from uq.words import listing, number

if TYPE_CHECKING:
    from uq.report.draw import Picture

MAX_ROWS = 90
"""Of one table; the CSV file has the rest."""

PARAGRAPH_CHARACTERS = 800

PICTURE_BYTES = 2_000_000
"""Shared among the analyses. Figures past an analysis's share are named, and left in `figures/`."""


def page(manifest: Manifest, tables: Mapping[str, pd.DataFrame], pictures: list["Picture"]) -> str:
    by_analysis: dict[str, list[Picture]] = {}
    for picture in pictures:
        by_analysis.setdefault(picture.analysis, []).append(picture)
    share = PICTURE_BYTES // max(1, len(by_analysis))
    references = {text for each in manifest.analyses.values() for text in each.references}
    traits = {
        table: method_traits(name)
        for name, analysis in manifest.analyses.items()
        for table in analysis.tables
    }
    if manifest.scenarios != [BASE]:
        traits["scenarios"] = MethodTraits()
    return part(
        "report",
        manifest=manifest,
        figures={name: _within(each, share) for name, each in by_analysis.items()},
        tables={n: format_table(tables[n], traits[n], MAX_ROWS) for n in traits if n in tables},
        show_baseline=not any_shows_baseline(manifest.analyses),
        methods=_methods(manifest),
        references=sorted({*references, *manifest.references}),
    )


def part(template: str, **context: Any) -> str:
    return _environment().get_template(f"{template}.html").render(context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("uq.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "typeset": typeset, "address": _address}
    return environment


def _methods(manifest: Manifest) -> list[str]:
    """One paragraph, or several if long. Of methods that differ by scenario, the first."""
    texts = list(manifest.methods)
    for method in (each.methods[0] for each in manifest.analyses.values() if each.methods):
        texts.append(f"For {method.where}: " * bool(method.scenarios) + method.text)
    packages = listing(f"{name} {version}" for name, version in manifest.packages.items())
    seed = "" if manifest.seed is None else f", with the random seed {manifest.seed}"
    texts.append(f"The analysis used {packages}{seed}.")
    paragraphs = [""]
    for index, text in enumerate(texts, 1):
        if len(paragraphs[-1]) > PARAGRAPH_CHARACTERS and index < len(texts):
            paragraphs.append("")
        paragraphs[-1] = f"{paragraphs[-1]} {text}".lstrip()
    return paragraphs


def _within(pictures: list["Picture"], share: int) -> tuple[list["Picture"], list["Picture"]]:
    """Those to embed, always the first, and the rest."""
    count, size = 1, _size(pictures[0])
    while count < len(pictures) and (size := size + _size(pictures[count])) <= share:
        count += 1
    return pictures[:count], pictures[count:]


def _size(picture: "Picture") -> int:
    return min(len(picture.svg), len(picture.png))


def _address(picture: "Picture") -> str:
    """The smaller of the two files, as a data address. In an <img>, an SVG file runs no script."""
    vector = len(picture.svg) <= len(picture.png)
    kind, data = ("svg+xml", picture.svg) if vector else ("png", picture.png)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode('ascii')}"
