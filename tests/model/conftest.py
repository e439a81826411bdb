import textwrap
from pathlib import Path

import pytest

from uq.files.toml.document import Document
from uq.model.load import load_system, parse_system


@pytest.fixture(scope="session")
def model():
    """The system for the text of a model file."""
    return lambda text: parse_system(Document.parse(textwrap.dedent(text).lstrip(), "m.toml"))


@pytest.fixture(scope="session")
def equation(model):
    """Parse text as an equation, on line 7, among parameters a, b, beta and states S, I."""
    head = "[parameters]\na = 1\nb = 2\nbeta = 3\n[equations]\nS = 0\n"
    return lambda text: model(f'{head}I = """{text}"""').equations["I"]


@pytest.fixture(scope="session")
def shipped():
    return lambda name: load_system(Path(__file__).parents[2] / "models" / f"{name}.toml")
