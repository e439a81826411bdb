"""An [[ignore]] table silences one warning of the model check."""

import pytest

from tests.lint.examples import CORRECT, POSTER, model
from uq.errors import InputError
from uq.lint.run import format_warnings, lint_warnings
from uq.lint.unused import unused_names

SIR = "S = -b*S*I; I = b*I*S - g*I; R = g*I"


def warnings(*arguments, **tables):
    system = model(*arguments, **tables)
    return lint_warnings(system, {}) + format_warnings(system, list(unused_names(system, [])))


def table_in(warning):
    return "\n".join(warning.splitlines()[-2:]) + "\n"


@pytest.mark.parametrize(
    "arguments",
    [
        (POSTER, "E_s I_s E_p I_p"),
        (SIR.replace("S = -b", "S = b"), "I"),
        (SIR.replace("b*I*S", "0"), "I"),
        (SIR.replace("- g*I", "- (g - a)*I"), "I"),
        (SIR.replace("S = ", "S = -v "), "I", "R = -1"),
        (SIR.replace("S = ", "S = 3*π "), "I", "", "idle = S", "β = 1; k = 1"),
        (CORRECT["binding"][0].replace("2*e", "e"),),
    ],
)
def test_each_warning_prints_the_table_that_silences_it_alone(arguments):
    before = warnings(*arguments)
    assert before
    for warning in before:
        after = warnings(*arguments, extra=table_in(warning))
        assert after == [other for other in before if other != warning]
    assert warnings(*arguments, extra="".join(map(table_in, before))) == []


def test_a_table_survives_moved_lines_and_reordered_terms():
    (warning,) = warnings(SIR.replace("R = g", "R = h"), "I")
    assert 'warning = "flow from I to R: out g*I, in h*I"' in warning
    extra = table_in(warning).replace("h*I", "h * I") + 'reason = "On purpose."'
    assert warnings("R = I*h; I = -I*g + S*I*b; S = -I*b*S", "I", "S = 1; I = 1", extra=extra) == []


def test_a_changed_term_brings_the_warning_back_and_the_table_is_reported():
    (warning,) = warnings(SIR.replace("R = g", "R = h"), "I")
    new, needless = warnings(SIR.replace("R = g", "R = k"), "I", extra=table_in(warning))
    assert "R gains k*I" in new
    assert "this [[ignore]] table silences no warning" in needless and "in h*I" in needless


def test_a_second_loss_is_not_hidden_by_the_table_for_the_first():
    (warning,) = warnings(SIR.replace("S = ", "S = -v "), "I")
    new, _ = warnings(SIR.replace("S = ", "S = -v - w*R "), "I", extra=table_in(warning))
    assert "S can go negative" in new and "w*R" in new.splitlines()[0]


def test_a_table_is_not_reported_where_only_a_study_removes_its_warning():
    extra = '[[ignore]]\nwarning = "negative start of S"'
    system = model(SIR, "I", "S = 10 - k", values="k = 11", extra=extra)
    assert lint_warnings(system, {}) == lint_warnings(system, {"k": 1}) == []


@pytest.mark.parametrize("table", ["", "warning = true", 'warnings = "unused k"'])
def test_a_bad_table_is_refused(table):
    with pytest.raises(InputError, match='"warning"'):
        model(SIR, "I", extra=f"[[ignore]]\n{table}")
