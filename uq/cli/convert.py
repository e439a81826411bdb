"""Convert a model between SBML and TOML, for `uq convert`."""

from pathlib import Path

from uq.cli.text import print_warnings
from uq.errors import InputError
from uq.files.toml.document import MAX_BYTES
from uq.model.formats import SBML_SUFFIXES
from uq.model.load import load_system


def convert_file(source: Path, out: Path | None, force: bool) -> None:
    """Write the model in the other format. A file is replaced only with `force`."""
    system = load_system(source)
    suffixes = SBML_SUFFIXES if system.is_typed else (".toml",)
    out = out or source.with_suffix(suffixes[0])
    if out.suffix.lower() not in suffixes:
        formats = "TOML becomes SBML" if system.is_typed else "SBML becomes TOML"
        raise InputError(f"{out}: a model in {formats}\nEnd the name with {suffixes[0]}.")
    text, warnings = system.document.text, system.data.warnings
    if system.is_typed:
        from uq.model.sbml.export import as_sbml

        text, losses = as_sbml(system)
        warnings = [*warnings, *losses]
    _write(out, text, force)
    print(f"Wrote {out}")
    print_warnings(warnings)


def _write(out: Path, text: str, force: bool) -> None:
    data = text.encode("utf-8")
    if out.suffix.lower() == ".toml" and len(data) > MAX_BYTES:
        raise InputError(
            f"{out}: the model would be larger than the limit for a TOML file\n"
            "Name the SBML file itself in your study."
        )
    try:
        if out.exists() and not force:
            raise InputError(f"{out}: this file exists\nChoose another --out, or add --force.")
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(data)
    except OSError as error:
        raise InputError(
            f"{out}: the file cannot be written ({error.strerror})\nChoose another name or folder."
        ) from None
