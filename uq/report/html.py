"""Render `report.html`, a single file that needs no network, and the HTML shown in Jupyter."""

import base64
from collections.abc import Mapping
from functools import cache, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from uq.report.indexed_names import baselines, by_indexed_name, parameter_rows
from uq.report.manifest import Manifest
from uq.report.mathml import typeset
from uq.report.methods import MethodTraits, any_shows_baseline, method_traits
from uq.report.tables import format_table
from uq.runs import BASE
from uq.words import listing, number

if TYPE_CHECKING:
    from uq.report.draw import RenderedChart

_Images = list["RenderedChart"]

MAX_ROWS = 90
MAX_PARAGRAPH_CHARACTERS = 800
MAX_IMAGE_BYTES = 2_000_000
"""Each analysis gets an equal part of this. The page only names the figures that do not fit."""


def render_report(manifest: Manifest, tables: Mapping[str, pd.DataFrame], images: _Images) -> str:
    """Return the text of `report.html`."""
    by_analysis: dict[str, _Images] = {}
    for image in images:
        by_analysis.setdefault(image.analysis, []).append(image)
    max_bytes = MAX_IMAGE_BYTES // max(1, len(by_analysis))
    references = {text for each in manifest.analyses.values() for text in each.references}
    traits = {
        table: method_traits(name)
        for name, analysis in manifest.analyses.items()
        for table in analysis.tables
    }
    if manifest.scenarios != [BASE]:
        traits["scenarios"] = MethodTraits()
    return render_template(
        "report",
        manifest=manifest,
        figures={name: _split_by_size(each, max_bytes) for name, each in by_analysis.items()},
        tables={n: format_table(tables[n], traits[n], MAX_ROWS) for n in traits if n in tables},
        baselines=[] if any_shows_baseline(manifest.analyses) else _baselines(manifest),
        methods=_methods_section(manifest),
        references=sorted({*references, *manifest.references}),
    )


def _baselines(manifest: Manifest) -> list[str]:
    known = (each for each in manifest.outputs if each.baseline.get(BASE) is not None)
    return baselines(known, BASE, partial(number, digits=6))


def render_template(template: str, **context: Any) -> str:
    """Render one of the templates in `uq/report/templates`."""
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
    environment.filters |= {"number": number, "typeset": typeset, "data_uri": _data_uri}
    environment.filters |= {"parameter_rows": parameter_rows, "by_indexed_name": by_indexed_name}
    return environment


def _methods_section(manifest: Manifest) -> list[str]:
    """Return the paragraphs of the methods section.

    Where an analysis describes its method differently in each scenario, the first is used.
    """
    texts = list(manifest.methods)
    for method in (each.methods[0] for each in manifest.analyses.values() if each.methods):
        texts.append(f"For {method.where}: {method.text}" if method.scenarios else method.text)
    packages = listing(f"{name} {version}" for name, version in manifest.packages.items())
    seed = "" if manifest.seed is None else f", with the random seed {manifest.seed}"
    texts.append(f"The analysis used {packages}{seed}.")
    paragraphs = [""]
    for index, text in enumerate(texts, 1):
        if len(paragraphs[-1]) > MAX_PARAGRAPH_CHARACTERS and index < len(texts):
            paragraphs.append("")
        paragraphs[-1] = f"{paragraphs[-1]} {text}".lstrip()
    return paragraphs


def _split_by_size(images: _Images, max_bytes: int) -> tuple[_Images, _Images]:
    """Split the images into those that fit in the page (always the first) and the rest."""
    totals = accumulate(min(len(image.svg), len(image.png)) for image in images)
    count = max(1, sum(total <= max_bytes for total in totals))
    return images[:count], images[count:]


def _data_uri(image: "RenderedChart") -> str:
    """Return the smaller image file as a data URI. An SVG file runs no script in an <img>."""
    vector = len(image.svg) <= len(image.png)
    kind, data = ("svg+xml", image.svg) if vector else ("png", image.png)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode('ascii')}"
