import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq.errors import InputError, SettingError
from uq.files.toml.document import Document
from uq.files.toml.validation import ConfigSection

TEXT = '''\
title = "a = [ # not a key"   # beta
when = 2020-01-01 10:00:00
[equations]
S = """alphabeta
  + beta*S"""
'a.b'.c = 'x'
[[events]]
at = 1
[[events]]
at = [
  2,  # first
  33,
]
set = { S = "S", I = { deep = 7 } }
[events.more]
β = 4
'''


def pointed_at(error):
    """The line number of an error, and the text above its carets."""
    head, line, carets = str(error).split("\n")[:3]
    return int(head.split(":")[1]), line[carets.index("^") : len(carets)]


@pytest.mark.parametrize(
    ("key", "token", "expected"),
    [
        (("when",), "", (2, "2020-01-01 10:00:00")),
        (("equations",), "", (3, "equations")),
        (("equations", "S"), "beta", (5, "beta")),
        (("equations", "a.b", "c"), "", (6, "'x'")),
        (("equations", "absent", "deeper"), "", (3, "equations")),
        (("events", 0, "at"), "", (8, "1")),
        (("events", 1), "", (9, "events")),
        (("events", 1, "at", 1), "", (12, "33")),
        (("events", 1, "set", "I", "deep"), "", (14, "7")),
        (("events", 1, "set", "I"), "I", (14, "I")),
        (("events", 1, "more", "β"), "β", (16, "β")),
    ],
)
def test_an_error_points_at_its_key(key, token, expected):
    assert pointed_at(Document.parse(TEXT, "m.toml").error(key, "bad", token=token)) == expected


def test_the_whole_form_of_an_error():
    document = Document.parse('[equations]\n\tE = "betta*S"\n', "m.toml")
    with pytest.raises(InputError) as caught, document.locating("equations"):
        raise SettingError("unknown name", "Mend it.", ("E",), "betta")
    assert str(caught.value).split("\n") == [
        "m.toml:2: unknown name",
        '    E = "betta*S"',
        "         ^^^^^",
        "Mend it.",
    ]
    assert str(document.error(("absent",), "bad")) == "m.toml: bad"


def test_a_long_line_is_cut_around_the_token():
    document = Document.parse(f'x = "{"a + " * 500}oops{" + a" * 500}"', "m")
    error = document.error(("x",), "bad", token="oops")
    assert pointed_at(error) == (1, "oops")
    assert len(str(error)) < 200


def test_bare_unicode_keys_are_names_and_other_text_is_kept():
    text = '\u00b5\u00a0= −1\n"R₀" = { β = "\u00b5\u00a0= 1" }\n["area m²"]\nγ.δ = 2\n'
    assert Document.parse(text, "m").data == {
        "\u03bc": -1,
        "R0": {"β": "\u00b5\u00a0= 1"},
        "area m²": {"γ": {"δ": 2}},
    }


@pytest.mark.parametrize(
    ("line", "marked", "mend"),
    [
        ("S = -beta*S  # loss", "-beta*S", '"-beta*S"'),
        ("γ = 1/8", "1/8", '"1/8"'),
        ("a = [E, I]", "E", '"E"'),
        ("a = { value = 1, unit = day }", "day", '"day"'),
        (r'a = "C:\Users\m.toml"', "\\", "forward slashes"),
        ("a = .5", ".5", "Write 0.5"),
        ("a = [1, -.5]", "-.5", "Write -0.5"),
        ("a = 5.", "5.", "Write 5.0"),
        ("a = 0,5", "0,5", "Write 0.5"),
        ("a = 12,000", "12,000", "no separator"),
        ("a = 50%", "50%", "share"),
        ("a = 8 days", "8 days", "unit"),
        ("a = True", "True", "Write true"),
        ("a = (1, 2)", "(1, 2)", "[1, 2]"),
        ("a = “x”", "“", "straight"),
        ("first = 2", "first", "twice"),
        ("\u00b5 = { x = 1, x = 2 }", "x", "twice"),
        ('dS/dt = "x"', "dS/dt", 'S = "..."'),
        ('S\' = "x"', "S'", "S = ..."),
        ("S(0) = 1", "S(0)", "[initial]"),
        ("a <- 1", "<-", "name = value"),
        ("* = 1", "*", '"*"'),
        ('a = "x', '"', "triple"),
        ('a = """x', "a", "Close the quotes"),
        ('a = ["x"', "a", "] after the last"),
        ("```toml", "```toml", "Markdown"),
        ("a =", "=", "missing"),
        ("a = " + "[" * 10_000, "[", "limit of 32"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_syntax_error_gets_its_likely_mend(line, marked, mend):
    with pytest.raises(InputError) as caught:
        Document.parse(f"first = 1\n{line}\nlast = 1\n", "m.toml")
    assert pointed_at(caught.value) == (2, marked)
    assert mend in str(caught.value)


def test_two_spellings_of_a_name_are_a_duplicate():
    with pytest.raises(InputError, match="twice"):
        Document.parse("\u00b5 = 1\n\u03bc = 2", "m")
    with pytest.raises(InputError, match="twice"):
        Document.from_mapping({"\u00b5": 1, "\u03bc": 2}, "m")


@settings(max_examples=500)
@given(st.integers(0, len(TEXT)), st.integers(0, 3), st.text("\"'[]{}=,.#\\\n x1", max_size=3))
def test_a_damaged_file_is_read_as_tomllib_reads_it_or_refused_with_a_line(at, cut, typed):
    text = (TEXT[:at] + typed + TEXT[at + cut :]).replace("β", "b")
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        with pytest.raises(InputError, match=r"^m:\d+: "):
            Document.parse(text, "m")
    else:
        document = Document.parse(text, "m")
        assert document.data == expected
        assert all(pointed_at(document.error((key,), "bad"))[0] for key in expected)


class Samples(ConfigSection):
    samples: int = 10


def test_validate_skips_keys_and_locates_faults():
    document = Document.parse("[a]\nsamples = 5\nother = 1\n", "s.toml")
    assert document.validate(Samples, "a", skip=["other"]).samples == 5
    assert document.validate(Samples, "absent").samples == 10
    with pytest.raises(InputError, match='unknown key "other"') as caught:
        document.validate(Samples, "a")
    assert pointed_at(caught.value) == (3, "other")


def test_data_from_python_is_made_plain_and_errors_name_the_key():
    given = {"model": len, "inputs": {"\u00b5": (np.float32(1), 2), "b": np.array([3, 4])}}
    document = Document.from_mapping(given, "study")
    assert document.data == {"model": len, "inputs": {"\u03bc": [1.0, 2], "b": [3, 4]}}
    assert (
        str(document.error(("inputs", "b", 1), "bad", "Mend.")) == "study: inputs.b[1]: bad\nMend."
    )


def test_a_document_survives_pickling(write):
    document = Document.read(write("m.toml", TEXT))
    assert pickle.loads(pickle.dumps(document)) == document


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
def test_a_syntax_error_in_a_code_page_names_that_as_a_cause(tmp_path):
    (tmp_path / "study.toml").write_bytes('title = "表示"'.encode("cp932"))
    with pytest.raises(InputError, match="not in UTF-8"):
        Document.read(tmp_path / "study.toml")
