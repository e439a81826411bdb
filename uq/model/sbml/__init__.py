"""Translate between SBML and model files. Only this package imports libSBML.

`xml_file` and `submodels` give one flat SBML model, and `contents` reads it, with `mathml`,
`triggers` and `labels`. `translate` and `events` turn that into the tables of a model file, which
`document` hands to the usual reader. `export` goes the other way.
"""

from importlib.util import find_spec

from uq.errors import InputError

if find_spec("libsbml") is None:
    raise InputError(
        "SBML files need the library python-libsbml, which is not installed\n"
        "Install it with: python -m pip install python-libsbml"
    )
