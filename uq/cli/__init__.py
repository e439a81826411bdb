"""The `uq` command line. It imports no large library until a command needs one."""

import atexit
import codecs
import gc
import io
import sys

from uq.cli.commands import app
from uq.errors import InputError, UQError
from uq.words import spelt_out


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 0 if done, 1 if the study failed, 2 on bad input, 130 on Ctrl-C."""
    # Importing the libraries makes a million lasting objects. Searching them for garbage, over and
    # over and once more at exit, would take a fifth of a small study's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    codecs.register_error("uq.spell", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A redirected stream on Windows has a legacy code page, with no Greek letters.
            stream.reconfigure(errors="uq.spell")
    try:
        app(arguments, prog_name="uq")
    except UQError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Spell out the Greek letters, and escape the other characters, that a stream cannot encode."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = spelt_out(error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end
