"""What uq does not support is refused by name, and a file reaches only its neighbours."""

import math
import subprocess
import sys

import pytest

import uq

X = '<parameter id="x" value="1"/>\n'
RATE = X + '<rateRule variable="x">{%s}</rateRule>'
EVENT = (
    X + '<event id="e"><trigger>{time > 1}</trigger>%s<listOfEventAssignments>'
    '<eventAssignment variable="x">{2}</eventAssignment></listOfEventAssignments></event>'
)


def refusal(path):
    with pytest.raises(uq.InputError) as error:
        uq.load_model(path)
    return str(error.value)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (X + "<algebraicRule>{x - 1}</algebraicRule>", "algebraic rules"),
        (X + "<constraint>{x > 0}</constraint>", "constraints"),
        (EVENT % "<delay>{1}</delay>", 'event "e": uq does not support events with a delay'),
        (EVENT % "<priority>{1}</priority>", "events with a priority"),
        (RATE % "delay(x, 1)", 'rateRule "x": uq does not support the delay function'),
        (RATE % "INF", "INF and NaN"),
        (RATE % "factorial(x)", "factorial"),
        (RATE % "y", 'unknown id "y"'),
        (RATE % "f(x)", '"f" is not defined'),
        (RATE % "x/0", "division by zero"),
        (RATE % "1" + '<rateRule variable="x">{2}</rateRule>', "two rules"),
        (X + X, "the same id"),
        (X + '<reaction id="R"/>', "no kinetic law"),
        ("\n" + (RATE % "x").replace(' value="1"/>\n', "/>"), "a quantity with no value"),
    ],
)
def test_an_error_names_the_feature_and_the_line(sbml, body, words):
    message = refusal(sbml(body))
    assert "m.xml:3: " in message
    assert words in message


def test_a_required_package_is_refused(sbml):
    root = 'xmlns:q="http://www.sbml.org/sbml/level3/version1/qual/version1" q:required="true"'
    assert 'package "qual"' in refusal(sbml(X, root=root))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml>&e;</sbml>', "DOCTYPE"),
        ("<html></html>", "not an SBML file"),
        ("<sbml>\n<model>", "m.xml:2: this is not valid XML"),
        ("", "not valid XML"),
        ("<sbml/>", "not valid SBML"),
        ("<sbml>" + "<a>" * 300, "deeper than the limit"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_xml(tmp_path, text, words):
    (tmp_path / "m.xml").write_text(text, encoding="utf-8")
    assert words in refusal(tmp_path / "m.xml")


def test_a_large_file_is_refused(tmp_path):
    (tmp_path / "m.xml").write_bytes(b" " * 20_000_001)
    assert "limit of 20 MB" in refusal(tmp_path / "m.xml")


@pytest.mark.parametrize(("first", "words"), [("f30(a)", "uses itself"), ("a", "the limit of")])
def test_functions_that_never_end_or_grow_too_large(sbml, first, words):
    bodies = [first, *(f"f{k}(a)*f{k}(a + 1)" for k in range(30))]
    functions = "".join(
        f'<functionDefinition id="f{k}">{{lambda(a, {body})}}</functionDefinition>'
        for k, body in enumerate(bodies)
    )
    assert words in refusal(sbml(functions + RATE % "f30(x)"))


def submodels(**references):
    each = (f'<comp:submodel comp:id="{k}" comp:modelRef="{x}"/>' for k, x in references.items())
    return f"<comp:listOfSubmodels>{''.join(each)}</comp:listOfSubmodels>"


def external(source):
    return (
        "<comp:listOfExternalModelDefinitions><comp:externalModelDefinition "
        f'comp:id="other" comp:source="{source}"/></comp:listOfExternalModelDefinitions>'
    )


def test_submodels_in_files_beside_the_model_are_read_and_watched(sbml):
    sbml(RATE % "-x", "décès.xml", root="")
    sbml(submodels(B="other"), "middle.xml", external("décès.xml"))
    replacing = """<parameter id="y" value="3"><comp:listOfReplacedElements>
        <comp:replacedElement comp:submodelRef="A" comp:idRef="B"><comp:sBaseRef comp:idRef="x"/>
        </comp:replacedElement></comp:listOfReplacedElements></parameter>"""
    path = sbml(replacing + submodels(A="other", C="other"), after=external("middle.xml"))
    study = uq.Study(model=str(path), outputs={"z": "final(y + 10*C__B__x)"}, time={"end": 1})
    assert study.evaluate({"y_start": [3]})["z"].item() == pytest.approx(13 / math.e)
    sbml(RATE % "x", "décès.xml")
    assert study.evaluate({"y_start": [3]})["z"].item() == pytest.approx(13 * math.e)


@pytest.mark.parametrize("source", ["../part.xml", "..%2Fpart.xml", "{uri}", "urn:example:part"])
def test_a_submodel_elsewhere_is_refused(sbml, tmp_path, source):
    source = source.format(uri=sbml(X, "part.xml").as_uri())
    (tmp_path / "inner").mkdir()
    path = sbml(submodels(A="other"), "inner/m.xml", external(source))
    assert "a submodel outside the folder" in refusal(path)


def test_submodels_that_never_end_or_grow_too_large(sbml):
    assert "contains itself" in refusal(sbml(submodels(A="other"), after=external("m.xml")))
    bodies = [X, *(submodels(A=f"d{k}", B=f"d{k}", C=f"d{k}") for k in range(15))]
    each = (
        f'<comp:modelDefinition id="d{k}">{x}</comp:modelDefinition>' for k, x in enumerate(bodies)
    )
    after = f"<comp:listOfModelDefinitions>{''.join(each)}</comp:listOfModelDefinitions>"
    assert "more elements than the limit" in refusal(sbml(submodels(A="d15"), after=after))


def test_a_missing_library_gives_the_command_to_install_it(sbml):
    code = "import sys, uq.cli; sys.modules['libsbml'] = None; uq.cli.main(sys.argv[1:])"
    command = [sys.executable, "-c", code, "check", str(sbml(X))]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 2
    assert "pip install python-libsbml" in done.stderr


def test_a_sum_is_read_up_to_the_limit(sbml):
    path = sbml(RATE % "plus(x, x, x)")
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("<plus/>", "<plus/>" + "<cn>1</cn>" * 900), encoding="utf-8")
    assert uq.load_model(path).simulate([1])["x"].item() == pytest.approx(301 * math.e**3 - 300)
    path.write_text(text.replace("<plus/>", "<plus/>" + "<cn>1</cn>" * 1001), encoding="utf-8")
    assert "more operands than the limit" in refusal(path)
