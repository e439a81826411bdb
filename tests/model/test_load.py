import pickle

import numpy as np
import pytest
import sympy

import uq
from uq.errors import InputError, UQWarning
from uq.model.load import load_system
from uq.model.symbols import TIME, Less, Step, symbol

SIR = """\
[parameters]
beta = 0.5
[equations]
S = "-beta*S*I"
I = "beta*S*I - I"
"""
S, I, beta = map(symbol, ["S", "I", "beta"])


def at_baseline(system, expr):
    values = {}
    for name, parameter in system.parameters.items():
        values[symbol(name)] = parameter.value.subs(values)
    return expr.subs(values)


@pytest.mark.parametrize(
    "name", ["lambda", "gamma", "N", "pi", "e", "β", "\u00b5", "t", "R0", "exp", "step", "None"]
)
def test_any_name_is_a_plain_symbol(model, name):
    system = model(f"""
        [parameters]
        {name} = 0.2
        g = 0.1
        [equations]
        E = 0
        I = "{name}*E - g*I"
    """)
    assert float(at_baseline(system, system.equations["I"]).subs({symbol("E"): 10, I: 5})) == 1.5


def test_two_spellings_of_a_name_meet_in_every_table(model):
    system = model(
        '[initial]\n\u03bc = 1\n[equations]\n\u00b5 = "-\u03bc"\n[r0]\ninfected = "\u00b5"'
    )
    assert system.states == system.infection.infected == tuple(system.initial) == ("\u03bc",)


def test_parameters_and_definitions_come_in_any_order(model):
    system = model("""
        [parameters]
        gamma = { value = "1/period", unit = "1/day" }
        first = "2*3"
        period = 8
        [initial]
        I = "double"
        [definitions]
        share = "I/N"
        N = "S + I"
        double = "2*first"
        [equations]
        S = "-share"
        I = "-gamma*I"
    """)
    assert list(system.parameters) == ["period", "gamma", "first"]
    assert [p.derived for p in system.parameters.values()] == [False, True, False]
    assert system.parameters["gamma"].unit == "1/day"
    assert list(system.initial.items()) == [("S", 0), ("I", 2 * symbol("first"))]
    assert system.equations["S"] == -I / (S + I)
    assert system.written["S"] == -symbol("share")
    assert list(system.written) == ["share", "N", "double", "S", "I"]
    assert system.name == "m"


def test_a_birth_rate_called_pi_never_becomes_3_14_unnoticed(model, write, recwarn):
    uq.load_model(write("m.toml", 'equations.S = "1 + sin(2*pi*t)"'))
    assert not recwarn
    path = write("m.toml", 'equations.S = "pi - S"')
    with pytest.warns(UQWarning, match=r"m\.toml:1: pi is taken as 3\.14"):
        uq.load_model(path)
    with pytest.warns(UQWarning, match="pi is taken as"):
        assert uq.Study(model=path, time={"end": 1}, simulate={}).run().warnings
    with pytest.raises(InputError, match='calls it "pi"'):
        model('parameters.pi = 1\nequations.S = "π - S"')


def test_a_model_needs_no_equations(model):
    system = model('[parameters]\na = 1\n[definitions]\ny = "a^2"')
    assert (system.states, system.definitions) == ((), {"y": symbol("a") ** 2})


def test_events_and_the_r0_table(model):
    system = model(f"""{SIR}
[r0]
infected = ["I"]
new_infections = {{ I = "beta*S*I" }}
disease_free = {{ S = "1/beta", I = 0 }}
[[events]]
at = [30, "2*beta"]
every = 365
set = {{ S = "0.5*S", I = "I + 0.5*S" }}
[[events]]
at = 1
set.I = 0
""")
    assert system.infection.new_infections == {"I": beta * S * I}
    assert system.infection.disease_free == {"S": 1 / beta}
    first, second = system.events
    assert (first.at, first.every) == ((30, 2 * beta), 365)
    assert first.changes == {"S": S / 2, "I": I + S / 2}
    assert (second.at, second.every, second.changes) == ((1,), None, {"I": 0})
    assert pickle.loads(pickle.dumps(system)) == system


def test_a_comparison_with_t_is_a_step_in_equations_but_exact_in_events(model):
    system = model("""
        definitions.late = "t > 30"
        equations.S = "late"
        events = [{ at = 30, set = { S = "late" } }]
    """)
    assert system.equations["S"] == Step(30)
    assert system.events[0].changes["S"] == Less(30, TIME)


@pytest.mark.parametrize(
    ("extra", "line", "said"),
    [
        ("[intial]", 6, 'Did you mean "initial"?'),
        ("[initial]\ns = 1", 7, 'Did you mean "S"?'),
        ("[initial]\nbeta = 1", 7, "It is in [parameters]"),
        ('[initial]\nS = "1000 - I"', 7, '"I" is not a parameter'),
        ("[initial]\nS = true", 7, "found true"),
        ("[initial]\nS = nan", 7, "nan is not a number"),
        ("[initial]\nS = [1, 2]", 7, "found a list"),
        ('[initial]\nS = ""', 7, "nothing is written"),
        ('[parameters.k]\nvalue = "t"', 7, '"t" is not a parameter'),
        ("[parameters.k]\nvalu = 1", 7, 'Did you mean "value"?'),
        ('[parameters.k]\nvalue = "k + 1"', 7, "k -> k"),
        ('[definitions]\nx = "y"\ny = "z"\nz = "x"', 9, "z -> x -> y -> z"),
        ("beta = 0", 6, "in both [parameters] and [equations]"),
        ('"dR/dt" = 0', 6, 'R = "..."'),
        ('dR = "-R"', 6, 'R = "..."'),
        ("σ² = 0", 6, "cannot be a name"),
        ('R = """I\n  + gama"""', 7, 'unknown name "gama"'),
        ("[r0]", 6, '"infected" is missing'),
        ("[r0]\ninfected = []", 7, "at least 1 entry"),
        ('[r0]\ninfected = ["E"]', 7, '"E" is not a state'),
        ('[r0]\ninfected = ["I", "I"]', 7, "twice"),
        ('[r0]\ninfected = ["I"]\nnew_infections.S = 1', 8, "not an infected state"),
        ('[r0]\ninfected = ["I"]\ndisease_free.I = 1', 8, "is infected"),
        ("[events]\nat = 1", 6, "[[events]]"),
        ("[[events]]\nat = 1", 6, '"set" is missing'),
        ('[[events]]\nat = "S"\nset.S = 0', 7, "not a parameter"),
        ("[[events]]\nat = [1, 1.0]\nset.S = 0", 7, "twice"),
        ("[[events]]\nat = 1\nevery = 0\nset.S = 0", 8, "above 0"),
        ("[[events]]\nat = 1\nset.betta = 0", 8, "not a state"),
    ],
)
def test_a_fault_is_reported_at_its_line(model, extra, line, said):
    with pytest.raises(InputError, match=rf"^m\.toml:{line}: ") as caught:
        model(SIR + extra)
    assert said in str(caught.value)


@pytest.mark.parametrize(("text", "said"), [("", "empty"), ('model = "a.toml"', "study file")])
def test_a_file_that_is_no_model(model, text, said):
    with pytest.raises(InputError, match=said):
        model(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_is_the_same_model(model, tmp_path, encoding):
    text = SIR.replace("beta", "\u00b5").replace("I - I", "I – I")
    (tmp_path / "m.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_system(tmp_path / "m.toml").equations == model(text).equations


@pytest.mark.parametrize(
    ("form", "limit"), [("d{0}*(d{0} + 1)", "200,000 symbols"), ("exp(d{0})", "60 levels")]
)
def test_definitions_cannot_grow_without_bound(model, form, limit):
    chain = "".join(f'd{i + 1} = "{form.format(i)}"\n' for i in range(2000))
    with pytest.raises(InputError, match=f"limit of {limit}"):
        model(f'{SIR}[definitions]\nd0 = "S"\n{chain}')


def test_the_number_of_states_is_limited(model):
    with pytest.raises(InputError, match="limit of 2,000"):
        model("[equations]\n" + "".join(f"x{i} = 0\n" for i in range(2001)))


def test_a_model_of_200_states(model):
    total = " + ".join(f"x{i}" for i in range(200))
    ring = "".join(f'x{i} = "(x{(i + 1) % 200} - x{i})/N"\n' for i in range(200))
    system = model(f'[definitions]\nN = "{total}"\n[equations]\n{ring}')
    assert len(system.states) == len(system.equations["x0"].free_symbols) == 200


def test_the_pet_model_loses_dogs_only_by_death(shipped):
    system = shipped("rabies_pet")
    x = {name: symbol(name) for name in (*system.parameters, *system.states)}
    births = x["A_s"] + x["A_fr"] + x["A_c"]
    deaths = (
        x["m_s"] * (x["S_s"] + x["E_s"] + x["R_s"])
        + x["m_p"] * (x["S_fr"] + x["S_c"] + x["E_p"] + x["R_p"])
        + x["mu"] * (x["I_s"] + x["I_p"])
    )
    assert len(system.parameters) == 22
    assert sympy.expand(sum(system.equations.values()) - births + deaths) == 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [("rabies_pet", 1.42077228), ("rabies_seiv", 0.936657), ("seir", 4.2735043)],
)
def test_a_shipped_model_is_at_its_threshold_when_transmission_is_divided_by_r0(
    shipped, name, expected
):
    system = shipped(name)
    infected = [symbol(state) for state in system.infection.infected]
    others = [symbol(state) for state in system.states if symbol(state) not in infected]
    weaker = {symbol(p): symbol(p) / expected for p in system.parameters if p.startswith("beta")}
    rates = {
        symbol(state): at_baseline(system, rate.xreplace(weaker))
        for state, rate in system.equations.items()
    }
    free = dict.fromkeys(infected, 0)
    if name == "seir":
        free |= {S: 1000, symbol("R"): 0}
    else:
        steady = [rates[state].subs(free) for state in others]
        free |= dict(zip(others, sympy.nsolve(steady, others, [2e5] * len(others)), strict=True))
    jacobian = sympy.Matrix([rates[state] for state in infected]).jacobian(infected).subs(free)
    growth = max(np.linalg.eigvals(np.array(jacobian, dtype=float)).real)
    assert growth == pytest.approx(0, abs=1e-6)
    assert all(
        p.unit and p.description and (p.source or p.derived) for p in system.parameters.values()
    )
