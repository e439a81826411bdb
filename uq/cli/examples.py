"""List and copy the example studies for `uq init`."""

import os
from pathlib import Path
from typing import Any

from uq.errors import InputError, suggest
from uq.files.toml.document import Document


def examples() -> dict[str, str]:
    """Return the title of each example study, by name."""
    files = sorted((_root() / "studies").glob("*.toml"))
    return {file.stem: Document.read(file).data["title"] for file in files}


def copy_example(name: str, target: Path) -> list[Path]:
    """Copy a study and the files that it names, but replace no edited file. Return the paths."""
    name = Path(name).name.removesuffix(".toml")
    if name not in (known := examples()):
        raise InputError(f'there is no example "{name}"\n{suggest(name, known)}')
    study = _root() / "studies" / f"{name}.toml"
    sources = [study, *_named_files(Document.read(study).data, study.parent)]
    copies = {target / source.relative_to(_root()): source.read_bytes() for source in sources}
    try:
        for file, data in copies.items():
            if file.exists() and file.read_bytes() != data:
                raise InputError(
                    f"{file}: this file exists, and differs from the example's\n"
                    f"Nothing was copied. Move it away, or name another folder: uq init {name} DIR"
                )
        for file, data in copies.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
    except OSError as error:
        message = f"{target}: cannot copy the example here ({error.strerror})\nName another folder."
        raise InputError(message) from None
    return list(copies)


def _root() -> Path:
    """Return the folder that holds `studies`, in an installed wheel or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def _named_files(data: dict[str, Any], folder: Path) -> list[Path]:
    from uq.analysis.registry import METHODS  # Listing the examples must not wait for pandas.

    names = [model := data["model"].partition(":")[0]]
    if model.endswith(".toml"):
        tables = Document.read(folder / model).data.values()
        entries = (entry for table in tables if isinstance(table, dict) for entry in table.values())
        files = (entry["file"] for entry in entries if isinstance(entry, dict) and "file" in entry)
        names += [Path(model).parent / file for file in files]
    names += [data[x].get(key) for x in METHODS if x in data for key in METHODS[x].file_keys]
    return [Path(os.path.normpath(folder / name)) for name in names if name]
