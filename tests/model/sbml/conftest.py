import re

import libsbml
import numpy as np
import pandas as pd
import pytest

import uq

COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DEFAULTS = {
    "compartment": {"constant": "true"},
    "species": {
        "hasOnlySubstanceUnits": "false",
        "boundaryCondition": "false",
        "constant": "false",
    },
    "parameter": {"constant": "false"},
    "reaction": {"reversible": "false"},
    "speciesReference": {"constant": "false"},
    "event": {"useValuesFromTriggerTime": "true"},
    "trigger": {"initialValue": "true", "persistent": "true"},
}
LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    "(?:rate|assignment|algebraic)Rule": "Rules",
    "constraint": "Constraints",
    "reaction": "Reactions",
    "event": "Events",
}


def mathml(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula[1]))
    return " ".join(text.partition("?>")[2].split())


def completed(body):
    """Add the lists and required attributes, and turn each {formula} into MathML."""
    for tag, name in LISTS.items():
        element = rf"<{tag}(?: [^>]*)?/>|<{tag}(?: [^>]*)?>.*?</{tag}>"
        run = rf"(?:(?:{element})\s*)+"
        body = re.sub(run, rf"<listOf{name}>\g<0></listOf{name}>", body, flags=re.S)
    for tag, defaults in DEFAULTS.items():
        for key, value in defaults.items():
            body = re.sub(rf"<{tag}(?=[ >])(?![^>]* {key}=)", f'<{tag} {key}="{value}"', body)
    return re.sub(r"\{(.*?)\}", mathml, body)


@pytest.fixture
def sbml(tmp_path):
    """Write a Level 3 file. The model's elements start on line 2."""

    def write(body, name="m.xml", after="", root=COMP):
        text = (
            '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" '
            f'{root}><model id="main">\n{completed(body)}</model>{completed(after)}</sbml>'
        )
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def solve():
    """Return the values of a formula at some times."""

    def values(path, formula, times, **given):
        study = uq.Study(model=str(path), outputs={"out": formula}, time={"at": times})
        row = study.evaluate(pd.DataFrame(given, index=[0])).iloc[0]
        assert row["status"] == "ok"
        return np.array(row.drop("status"), dtype=float)

    return values
