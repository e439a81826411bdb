"""A model that was translated from another format."""

from dataclasses import dataclass, field

from uq.files.toml.document import Document
from uq.model.data_files import DataFiles


@dataclass(frozen=True)
class TranslatedDocument(Document):
    """Its `text` is the translation. Nobody typed that, so it is not checked for typing errors."""

    files: DataFiles = field(default_factory=DataFiles)
    """The files that it was made from, and the warnings about them."""
