"""The commands `uq sample` and `uq analyze`, for a simulator that runs outside uq."""

from pathlib import Path
from typing import Annotated

import typer

from uq.cli.options import Quiet, Seed
from uq.cli.text import print_paragraph, print_warnings, typed_path
from uq.errors import InputError, SettingError
from uq.words import listing


def sample(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A study file. It needs [inputs] alone.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv, .tsv, .xlsx or .parquet.")],
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replaces `samples` of [prcc].")
    ] = None,
    seed: Seed = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a study's Latin hypercube, for a simulator elsewhere."""
    from uq.files.table_writer import write_table
    from uq.study.external.export_design import draw_sample

    design = draw_sample(study, samples, seed)
    write_table(design.table, out, force)
    print(f"Wrote {len(design.table):,} points to {out} (seed {design.seed}).")
    print_paragraph(f"Inputs: {listing(design.inputs)}.")
    if design.held:
        print_paragraph(f"Set by the study, and not varied: {listing(design.held)}.")
    print(f"Add a column for each output, then: uq analyze {typed_path(out)} --output COLUMN")
    print_warnings(design.warnings)


def analyze(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A row a run: CSV, TSV, xlsx or Parquet.")
    ],
    output: Annotated[
        list[str], typer.Option(metavar="COLUMN", help="An output to explain. May be repeated.")
    ],
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="COLUMN", help="Take only these for inputs."),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Leave these columns out.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder [results/<TABLE's name>]."),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="Of the intervals.")] = 0.95,
    quiet: Quiet = False,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="A workbook's sheet, by name or number.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1251.")] = None,
    delimiter: Annotated[
        str | None, typer.Option(metavar="MARK", help="One character, tab or space.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help='"." or ",".')] = None,
    header_row: Annotated[
        int | None, typer.Option(metavar="N", help="The header's line; 0 if there is none.")
    ] = None,
    last_row: Annotated[
        int | None, typer.Option(metavar="N", help="The last line of data.")
    ] = None,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Also marks a missing value.")
    ] = None,
) -> None:
    """Rank the inputs by PRCC, from a table of runs made elsewhere."""
    from uq.analysis.prcc.analysis import PRCC
    from uq.api.results import Results
    from uq.cli.summary import print_results
    from uq.files.table import TableKeys, read_table
    from uq.files.toml.validation import check_table
    from uq.study.external.column_roles import assign_roles
    from uq.study.external.import_runs import analyze_runs

    given = {"sheet": sheet, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    rows = {"header_row": header_row, "last_row": last_row, "missing": missing or []}
    try:
        keys = check_table(TableKeys, given | rows)
        analysis = check_table(PRCC, {"confidence": confidence})
    except SettingError as error:
        raise InputError(f"--{str(error.key[0]).replace('_', '-')}: {error}") from None
    data = read_table(table, keys, flags=True)
    roles = assign_roles(data, output, inputs or [], ignore or [])
    folder = out or Path("results") / table.stem
    results = Results(*analyze_runs(data, roles, analysis, folder))
    if not quiet:
        print_results(results, folder)
    print_warnings(results.warnings)
