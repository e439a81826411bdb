import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from uq.errors import InputError
from uq.lint.run import lint_warnings
from uq.lint.unused import unused_names
from uq.model.display import as_latex, as_text
from uq.model.symbols import symbol
from uq.report.mathml import typeset
from uq.symbolic.lambdify import parameter_values

HEAD = """
[groups]
age = ["0-4", "adult", "75+"]
older = ["adult", "75+"]
patch = 2
stage = 2
[parameters]
"N[age]" = [1, 10, 100]
"M[age, patch]" = [[1, 2], [3, 4], [5, 6]]
"C[age, age]" = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
"""


@pytest.fixture
def values(model):
    def of(lines):
        found = parameter_values(model(HEAD + lines), {}, 1)
        return [x.item() for name, x in found.items() if name.startswith("x")]

    return of


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ('x = "N[0-4] + N[ 75+ ] + N[0–4]"', [102]),
        ('x = "sum(N)"', [111]),
        ('x = "sum(2*N + N^2)"', [10323]),
        ('x = "sum(C)"', [45]),
        ('x = "sum(N/sum(N))"', [1]),
        ('x = "sum(N[older])"', [110]),
        ('x = "sum(M[j, k] for j in older for k in patch)"', [18]),
        ('"x[age]" = 7', [7, 7, 7]),
        ('"x[age]" = "N[age - 1]"', [0, 1, 10]),
        ('"x[age]" = "N[age+2]"', [100, 0, 0]),
        ('"x[age]" = "sum(M[age, patch])"', [3, 7, 11]),
        ('"x[age]" = "sum(C[age, j]*N[j] for j in age)"', [321, 654, 987]),
        ('"x[age]" = "sum(C[j, age] for j in age if j != age)"', [11, 10, 9]),
        ('"x[age]" = "N[age] + sum(x[j] for j in age if j < age)"', [1, 11, 112]),
        ('"x[age]" = "sum(N[j] for j in age if j == age - 1)"', [0, 1, 10]),
        ('x = "sum(N[j] for j in age if N[j] > 1 if j != adult)"', [100]),
        ('"x[age]" = "age >= adult"', [0, 1, 1]),
        ('"x[age]" = "C[age, age]"', [1, 5, 9]),
        ('"x[patch]" = "10*patch"', [10, 20]),
        ('"x[i in patch, j in patch]" = "if(i == j, 0, 1/(i - j))"', [0, -1, 1, 0]),
        ('"x[age]" = ["1/2", "N[adult]", 3]', [0.5, 10, 3]),
        ('"x[adult]" = 2\n"x[age]" = 1', [1, 2, 1]),
        ('"x[age]" = 1\n"x[older]" = [2, 3]\n"x[75+]" = 4', [1, 2, 4]),
        ('"x[0-4]" = 1\n"x[adult]" = 2\n"x[75+]" = "10 - x[0-4] - x[adult]"', [1, 2, 7]),
        ('"x[older, patch]" = 0\n"x[adult, patch]" = { value = [1, 2] }', [1, 2, 0, 0]),
    ],
)
def test_indices_and_sums(values, lines, expected):
    assert values(lines) == expected


@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12))
def test_a_sum_is_a_matrix_product(model, numbers):
    matrix, vector = np.reshape(numbers[:9], (3, 3)), np.array(numbers[9:])
    system = model(f"""
        groups.g = 3
        [parameters]
        "A[g, g]" = {matrix.tolist()}
        "v[g]" = {vector.tolist()}
        "x[g]" = "sum(A[g, j]*v[j] for j in g)"
    """)
    found = parameter_values(system, {}, 1)
    assert [found[f"x[{i}]"].item() for i in (1, 2, 3)] == (matrix @ vector).tolist()


def test_a_flow_past_the_end_or_to_its_own_source_is_left_out(model):
    system = model("""
        groups.g = 3
        parameters."w[g]" = 1
        [flows]
        "up[g]" = "X[g] -> X[g + 1]: X[g]/w[g + 1]"
        "move[i in g, j in g]" = "Y[i] -> Y[j]: Y[i]"
        [definitions]
        moved = "sum(move)"
    """)
    x, y = ([symbol(f"{name}[{k}]") for k in (1, 2, 3)] for name in "XY")
    assert system.equations["X[3]"] == x[1] / symbol("w[3]")
    assert system.definitions["up[3]"] == 0
    assert system.definitions["moved"] == 2 * sympy.Add(*y)
    assert system.equations["Y[1]"] == y[1] + y[2] - 2 * y[0]


def test_a_bare_name_is_all_its_elements_and_an_indexed_condition_is_one_event_each(model):
    system = model(f"""{HEAD}
[initial]
I = 2
[equations]
"I[patch]" = "-I[patch]"
[r0]
infected = ["I"]
[[events]]
at = 1
set.I = 0
[[events]]
when = "I[patch] < 1"
set."M[adult, patch]" = "I[patch]"
""")
    assert (system.initial, system.infection.infected) == ({"I[1]": 2, "I[2]": 2}, system.states)
    changes = [list(event.changes) for event in system.events]
    assert changes == [["I[1]", "I[2]"], ["M[adult, 1]"], ["M[adult, 2]"]]
    assert pickle.loads(pickle.dumps(system)) == system


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('x = "N"', '"N" needs an index'),
        ('x = "N[age]"', "nothing says which element of age"),
        ('x = "N[adlut]"', 'Did you mean "adult"?'),
        ('x = "N[adult, 1]"', "wrong number of indices"),
        ('x = "x[adult]"', '"x" has no index'),
        ('x = "sum(N*M)"', "different groups"),
        ('x = "sum(C[age, age])"', "used twice"),
        ('x = "sum(N[j] for j in ages)"', 'Did you mean "age"?'),
        ('x = "sum(N[N] for N in age)"', "cannot be the index"),
        ('x = "max(N[j] for j in age)"', "wrong number of arguments"),
        ('"x[age]" = "sum(N[age])"', "no index to run over"),
        ('"x[age]" = "2*age"', "names, not numbers"),
        ('"x[age]" = [1, 2]', "3 elements, but this has 2 values"),
        ('"x[age]" = [[1], [2], [3]]', "nested deeper"),
        ('"x[age, patch]" = [1, 2, 3]', "one value and no list"),
        ('"x[age]" = "x[age]"', "depends on itself"),
        ('"x[age, age]" = "N[age]"', "either index"),
        ('"x[stage]" = "M[adult, stage]"', "runs over stage, but this index is of patch"),
        ('"x[age, patch]" = "M[patch, age]"', "runs over patch"),
        ('"x[ages]" = 1', 'Did you mean "age"?'),
        ('"x[i, j]" = 1', '"i in age"'),
        ('"x[1]" = 1', "could be of patch and stage"),
        ('"x[0-4]" = 1', "x[adult] has no value"),
        ('"N[patch]" = 1', "indexed by patch here"),
        ("N = 1", "another number of indices"),
        ('"N[ age ]" = 1', 'both "N[age]" and "N[ age ]"'),
        ("age = 1", "both [groups] and [parameters]"),
        ('x = { file = "x.csv" }', "a file needs a group"),
        ('"x[age]" = { file = "nowhere.csv" }', "there is no file"),
    ],
)
def test_a_fault_is_reported_at_the_typed_line(model, line, words):
    with pytest.raises(InputError, match=r"m\.toml:10: ") as error:
        model(HEAD + line)
    assert words in str(error.value)
    assert line in str(error.value)


def test_lines_that_only_overlap_need_a_narrower_one(values):
    lines = '"x[older, patch]" = 0\n"x[adult, patch]" = 1\n"x[older, 1]" = 2\n'
    with pytest.raises(InputError, match=r"give x\[adult, 1\] a line of its own"):
        values(lines)
    assert values(f'{lines}"x[adult, 1]" = 3') == [3, 1, 2, 0]


@pytest.mark.parametrize("group", ["0", "[]", "2.5", '["a", "a"]', '["a,b"]', '["g"]', "true"])
def test_a_bad_group(model, group):
    with pytest.raises(InputError, match=r"m\.toml:1: "):
        model(f"groups.g = {group}\nparameters.a = 1")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("groups.g = 1_000_000_000\nparameters.a = 1", "2,000"),
        ('groups.g = 2000\nequations."x[g, g]" = 0', "more states than the limit of 2,000"),
        ('groups.g = 2000\nparameters."x[g, g, g]" = 0', "more names than the limit of 100,000"),
        (
            'groups.g = 2000\nparameters."x[g]" = "sum(1 for i in g for j in g for k in g)"',
            "1,000,000 symbols",
        ),
        ('groups.g = 999\nequations."x[g]" = 0\nevents = [{when = "x[g] > 1", set.x = 0}]', "200"),
    ],
)
def test_a_model_past_a_limit_is_refused_before_it_is_expanded(model, monkeypatch, text, limit):
    monkeypatch.delattr("uq.model.expression.Scope.build")
    with pytest.raises(InputError, match=limit):
        model(text)


def test_a_fault_in_every_element_is_one_warning_at_its_line(model):
    system = model("""
        groups.g = 9
        [parameters]
        "k[g]" = 1
        "spare[g]" = 1
        [equations]
        "S[g]" = "-k[g]*S[g]*I[g]"
        "I[g]" = "k[g]*S[g]*I[g] - 2*S[g]"
        [r0]
        infected = "I"
    """)
    (warning,) = lint_warnings(system, {})
    assert warning.startswith("m.toml:7: I[1] can go negative")
    (unused,) = unused_names(system, [])
    assert unused.format(system.document).startswith("m.toml:4: the parameter spare is never used")


@pytest.mark.parametrize(
    "text",
    [
        "sum(C[age, j]*N[j] for j in age if j != age)",
        "N[75+] + N[age - 1] + sum(N)",
        "if(t > 1 and (t < 2 or t > 3), floor(t), mod(t, 2))",
        "if(not t > 1, ceil(t), 2)",
    ],
)
def test_a_line_is_shown_as_it_was_typed(model, text):
    line = model(f'{HEAD}[definitions]\n"x[age]" = "{text}"').lines[-1]
    assert (line.name, as_text(line.expr)) == ("x[age]", text)
    assert "<math" in typeset(as_latex(line.expr))


def test_a_bare_name_is_refused_in_an_event_of_one_element(model):
    events = 'events = [{ when = "x[g] > 1", set.x = 0 }]'
    with pytest.raises(InputError, match=r'"x\[j in g\]" for all'):
        model(f'groups.g = 2\nequations."x[g]" = 1\n{events}')


@pytest.mark.parametrize("line", ["N[age] = 5", "C[age, age] = [[1]]", "x = { S[age] = 0 }"])
def test_an_indexed_key_without_quotes(model, line):
    with pytest.raises(InputError, match=r'Write "\w\[age'):
        model(f"[parameters]\n{line}")
