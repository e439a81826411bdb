"""Write the compartment diagram for `uq check --diagram`."""

from contextlib import suppress
from pathlib import Path

from uq.errors import InputError
from uq.model.system import System
from uq.study.adapters.diagram import diagram_record

_PRINT_DPI = 300


def check_diagram_path(out: Path, checked: Path) -> None:
    """Refuse a bad file name before the model is checked, which may take a while."""
    from uq.report.draw import IMAGE_KINDS

    if out.suffix[1:].lower() not in IMAGE_KINDS:
        raise InputError(
            f"{out}: --diagram cannot write this kind of file\n"
            "End the name with .svg, .png or .pdf, as in: --diagram diagram.svg"
        )
    _refuse_to_replace(out, checked)


def write_diagram(out: Path, checked: Path, system: System | None) -> None:
    """Draw the model of the file that was checked. `system` is None for a Python model."""
    from uq.report.draw import as_image, draw, required_diagram

    chart = required_diagram(str(checked), diagram_record(system) if system else None)
    if system:
        _refuse_to_replace(out, Path(system.document.name))
    image = as_image(draw(chart), out.suffix[1:].lower(), _PRINT_DPI)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(image)
    except OSError as error:
        raise InputError(
            f"{out}: the diagram cannot be written ({error.strerror})\n"
            "Choose another name or folder. If another program has the file open, close it."
        ) from None
    print(f"Wrote {out}")


def _refuse_to_replace(out: Path, source: Path) -> None:
    with suppress(OSError):
        if out.samefile(source):
            raise InputError(f"{out}: the diagram would replace {source}\nChoose another name.")
