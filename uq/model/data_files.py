"""The record of the data files that a model was read from."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from uq.errors import SettingError
from uq.files.text import file_digest, require_file, resolve_path


@dataclass
class DataFiles:
    """Finds the files that a model names, and collects what must be said about reading them."""

    folder: Path = Path()
    digests: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    origins: dict[str, datetime] = field(default_factory=dict)
    """For each series that has dates, the date of time 0."""

    def find(self, text: str) -> Path:
        """Return the path of a file as messages show it, and remember the file's contents."""
        path = resolve_path(self.folder, text)
        try:
            require_file(path, text)
        except SettingError as error:
            hint = error.hint.replace("the study's own", "the model's own")
            raise SettingError(error.message, hint, ("file",), text) from None
        self.remember(path)
        # A report should not carry the whole path of someone's disk.
        return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path

    def remember(self, path: Path) -> None:
        self.digests[path.resolve()] = file_digest(path)

    def have_changed(self) -> bool:
        return any(file_digest(path) not in (digest, "") for path, digest in self.digests.items())
