"""One warning of the model check: a likely typing error, and where it is in the model file."""

from dataclasses import dataclass

from uq.errors import Key
from uq.files.toml.document import Document
from uq.symbolic.monomials import Factors

MAX_SHOWN = 12


@dataclass(frozen=True)
class Diagnostic:
    name: str
    """What an `[[ignore]]` table calls it. Model files hold these names, so never change them."""
    key: Key
    message: str
    hint: str
    token: str = ""
    """The text to underline."""
    states: Factors = frozenset()
    """The product of states in the faulty term. An equation gets one warning for each product."""

    def format(self, document: Document) -> str:
        """Return the warning with its line, and with the table that would silence it."""
        hint = (
            f"{self.hint}\nIf the model is right, add these lines at the end of its file:\n"
            f'    [[ignore]]\n    warning = "{self.name}"'
        )
        return str(document.error(self.key, self.message, hint, self.token))
