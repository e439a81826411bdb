"""Read a results folder's manifest, lock the folder, and replace its files all or not at all."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from uq.errors import InputError, StudyError
from uq.files.text import expand_home
from uq.report.manifest import FORMAT, Manifest
from uq.study.storage.lock import lock_folder

MANIFEST = "manifest.json"
FAILURES = "failures.csv"
_STAGING = ".uq-staging"


class ResultsFolder:
    """A results folder. uq removes or replaces only what the manifest says that it wrote."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = expand_home(path)
        self.runs = self.path / "runs"

    def manifest(self) -> Manifest:
        file = self.path / MANIFEST
        if not file.is_file():
            raise InputError(
                f"{self.path}: this is not a results folder, as it has no {MANIFEST}\n"
                "Name the folder that `uq run` wrote; if the study was interrupted, run it again."
            )
        try:
            data = json.loads(file.read_bytes())
            if isinstance(found := data["format"], int) and found > FORMAT:
                raise InputError(
                    f"{file}: a newer uq wrote this folder (format {found}; this one reads up to "
                    f"{FORMAT})\nUpgrade uq, or use another folder."
                )
            return Manifest.model_validate(data)
        except (ValueError, KeyError, TypeError):  # pydantic's ValidationError is a ValueError.
            raise InputError(
                f"{file}: this is damaged, or is not uq's\n"
                "Use another folder; or remove all but runs/ from this one, and run again."
            ) from None

    def inside(self, name: str) -> Path:
        """Return the path of a file that the manifest names. Raise if it is outside the folder."""
        file = self.path.joinpath(*PurePosixPath(name).parts)
        if self.path.resolve() not in file.resolve().parents:
            raise InputError(f"{self.path / MANIFEST}: {name} is outside the results folder")
        return file

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder if it is missing, and keep other processes from writing to it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = lock_folder(self.path)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot write results here ({error.strerror})\n"
                "Choose another folder with --out."
            ) from None
        try:
            with lock:
                self._own_files()  # This refuses a newer or foreign manifest before any work.
                yield
        except OSError as error:
            raise StudyError(
                f"cannot write to {error.filename or self.path}: {error.strerror or error}\n"
                "The finished runs are kept. Free some space, or close the program that has the "
                "file open; the same command then goes on from there."
            ) from error

    def publish(
        self, manifest: Manifest, files: Mapping[str, bytes], kept: Sequence[str] = ()
    ) -> Manifest:
        """Write `files` and the manifest, and remove uq's earlier files except those `kept`."""
        old = [name for name in self._own_files() if name not in kept]
        for name in files:
            if name not in old and (self.path / name).exists() and not self._is_among(name, old):
                raise InputError(
                    f"{self.path / name}: uq did not write this file, and will not replace it\n"
                    "Move it away and run again (the runs are kept), or choose another folder."
                )
        manifest = manifest.model_copy(update={"files": [*kept, *files]})
        new = {MANIFEST: manifest.model_dump_json(indent=1).encode("utf-8"), **files}
        with self._staging() as staging:
            for index, data in enumerate(new.values()):
                (staging / f"new{index}").write_bytes(data)
            # The manifest goes out last and comes in first, so it always lists what is ours.
            out = [(self.inside(name), staging / f"old{i}") for i, name in enumerate(old)]
            into = [(staging / f"new{i}", self.path / name) for i, name in enumerate(new)]
            _move_all([(source, target) for source, target in out if source.exists()] + into)
        return manifest

    def _is_among(self, name: str, others: Sequence[str]) -> bool:
        """Return whether one of `others` is this file. Windows and macOS ignore case in names."""
        files = map(self.inside, others)
        return any(file.exists() and file.samefile(self.path / name) for file in files)

    def write_failures(self, data: bytes) -> bool:
        """Write the failures of a study that failed. Return False if a user's file has the name."""
        if FAILURES not in self._own_files() and (self.path / FAILURES).exists():
            return False
        with self._staging() as staging:
            (staging / FAILURES).write_bytes(data)
            (staging / FAILURES).replace(self.path / FAILURES)
        return True

    def _own_files(self) -> list[str]:
        """Return the names of the files that uq wrote here, and so may replace."""
        names = [*self.manifest().files, MANIFEST] if (self.path / MANIFEST).exists() else []
        # A failed study leaves this file with no manifest to list it.
        with suppress(FileNotFoundError), (self.path / FAILURES).open("rb") as file:
            if FAILURES not in names and b"analysis,scenario," in file.read(24):
                names.insert(0, FAILURES)
        return names

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        staging = self.path / _STAGING
        staging.mkdir(exist_ok=True)
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move or none. On Windows, one fails if its file is open in a spreadsheet."""
    with ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
