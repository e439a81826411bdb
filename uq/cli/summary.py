"""Print the summary of a finished study: its baseline, main tables and findings."""

from pathlib import Path

from uq.api.results import Results
from uq.cli.text import print_columns, print_paragraph
from uq.report.indexed_names import baselines
from uq.report.manifest import AnalysisRecord, Manifest
from uq.report.methods import MethodTraits, any_shows_baseline, method_traits
from uq.report.tables import format_table
from uq.runs import BASE
from uq.words import counted

MAX_ROWS = 60


def print_results(results: Results, folder: Path) -> None:
    manifest = results._manifest
    print(manifest.title)
    if manifest.description:
        print_paragraph(" ".join(manifest.description.split()))
    _print_baselines(manifest)
    for name, analysis in manifest.analyses.items():
        _print_analysis(results, analysis, method_traits(name))
    print(f"\nResults are in {folder}; open {folder / 'report.html'}")


def _print_baselines(manifest: Manifest) -> None:
    outputs = [output for output in manifest.outputs if output.baseline]
    if not outputs or any_shows_baseline(manifest.analyses):
        return
    fitted = any(parameter.fitted for parameter in manifest.parameters)
    print(f"\nBaseline ({'at the fitted values; ' if fitted else ''}no input varied)")
    rows = []
    for scenario in manifest.scenarios[:MAX_ROWS]:
        cells = [scenario] if manifest.scenarios != [BASE] else []
        rows.append(cells + baselines(outputs, scenario, "{:.9g}".format))
    print_columns(rows)


def _print_analysis(results: Results, analysis: AnalysisRecord, traits: MethodTraits) -> None:
    name = analysis.tables[0]
    failed = f", {analysis.failed:,} failed" if analysis.failed else ""
    runs = f" ({counted(analysis.runs, 'run')}{failed})" if analysis.runs else ""
    print(f"\n{analysis.title}{runs}")
    parts, left_out = format_table(results[name], traits, MAX_ROWS)
    for part in parts:
        if part.heading:
            print(f"\n  {part.heading}")
        print_columns([part.header, *part.rows], part.numeric)
        for index, text in enumerate(part.notes, 1):
            print_paragraph(text, f"  [{index}] ")
    if left_out:
        print(f"  ... and {left_out:,} more rows in {name}.csv")
    first, rest = analysis.split_findings()
    if first:
        print()
    for finding in first:
        print_paragraph(str(finding), "- ")
    if rest:
        print(f"- ... and {len(rest)} more findings in the report")
