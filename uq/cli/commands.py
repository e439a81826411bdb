"""Define `uq run`, `check`, `convert`, `init` and `report`, and register the other commands."""

import sys
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated

import typer

from uq.cli.external import analyze, sample
from uq.cli.options import Quiet, Seed
from uq.cli.text import print_warnings, typed_path
from uq.errors import UQWarning
from uq.files.text import expand_home
from uq.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]


def _command(function: Callable[..., None]) -> Callable[..., None]:
    """Register a command, and expand `~` in its paths, which not every shell does."""

    @wraps(function)
    def with_expanded_paths(**arguments: object) -> None:
        paths = {name: expand_home(x) for name, x in arguments.items() if isinstance(x, Path)}
        function(**arguments | paths)

    return app.command()(with_expanded_paths)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"uq {__version__}")
        raise typer.Exit


@app.callback()
def _uq(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Sensitivity and uncertainty analysis of dynamic models. Start with: uq init"""


@_command
def run(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder [results/<STUDY's name>]."),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Workers; -1 is one on each core.")] = -1,
    seed: Seed = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Reuse no stored runs.")] = False,
    quiet: Quiet = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Run a study, and write its tables, figures and report."""
    folder = out or Path("results") / study.stem
    try:
        from uq.api.study import load_study
        from uq.cli.summary import print_results

        with warnings.catch_warnings(record=True) as on_reading:
            warnings.simplefilter("always", UQWarning)
            loaded = load_study(study)
        print_warnings(dict.fromkeys(str(warning.message) for warning in on_reading))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UQWarning)
            results = loaded.run(
                folder, jobs, seed=seed, fresh=fresh, quiet=quiet, scheduler=scheduler
            )
    except KeyboardInterrupt:
        print("\nInterrupted. The same command goes on from the finished runs.", file=sys.stderr)
        raise typer.Exit(130) from None
    if not quiet:
        print_results(results, folder)
    print_warnings(results.warnings)


@_command
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A model or study file.")],
    diagram: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Draw the compartment diagram: .svg, .png or .pdf."),
    ] = None,
) -> None:
    """Check a model or study, and explain it. Runs no study."""
    from uq.cli.check import check_file

    check_file(file, diagram)


@_command
def convert(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model in SBML or TOML.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new file [MODEL, ending in .toml or .xml]."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Convert a model from SBML to TOML, or from TOML to SBML."""
    from uq.cli.convert import convert_file

    convert_file(model, out, force)


@_command
def init(
    example: Annotated[str | None, typer.Argument(help="Leave out to list them.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy an example study, with all that it needs."""
    from uq.cli.examples import copy_example, examples

    if example is None:
        for name, title in examples().items():
            print(f"{name:22}{title}")
        print("\nCopy one with: uq init NAME")
        return
    study, *others = copy_example(example, folder)
    print(*(f"Wrote {file}" for file in (study, *others)), sep="\n")
    print(f"Run it with: uq run {typed_path(study)}")


_command(sample)
_command(analyze)


@_command
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
) -> None:
    """Draw the figures and the report again from a results folder."""
    from uq.study.storage.serialize import redraw

    manifest = redraw(folder)
    print(f"Wrote {folder / 'report.html'}")
    print_warnings(manifest.all_warnings())
