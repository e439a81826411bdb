"""Run the semantic time-course cases of the SBML Test Suite, and count the verdicts.

    python benchmarks/sbml_suite.py sbml_test_suite.zip

A case is right if each value has |got - expected| <= absolute + relative * |expected|.
"""

import numpy as np
import pandas as pd
import sbml_archive as archive

import uq


def judge(file):
    stem = file.parent / file.parent.name
    lines = stem.with_name(f"{stem.name}-settings.txt").read_text(encoding="utf-8").splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    listed = {key: value.replace(",", " ").split() for key, value in settings.items()}
    model, document = uq.load_model(file), archive.flat_document(file)
    outputs = {
        f"output{k}": formula(model, document.getModel(), name, listed)
        for k, name in enumerate(listed["variables"])
    }
    start, count = float(settings["start"]), int(settings["steps"]) + 1
    times = np.linspace(start, start + float(settings["duration"]), count)
    study = uq.Study(model=model, outputs=outputs, time={"at": times}, solver={"rtol": 1e-10})
    row = study.evaluate(pd.DataFrame(index=[0])).iloc[0]
    if row["status"] != "ok":
        return "failed", row["status"]
    table = pd.read_csv(f"{stem}-results.csv", skipinitialspace=True).to_numpy(dtype=float)
    for k, name in enumerate(listed["variables"]):
        got, expected = archive.series_of(row, f"output{k}", count), table[:, k + 1]
        allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
        for at in np.flatnonzero(~(abs(got - expected) <= allowed)):
            return "wrong", f"{name} is {got[at]:.8g} at {times[at]:g}, not {expected[at]:.8g}"
    return "right", ""


def formula(model, sbml, name, listed):
    """Return the amount or the concentration of a species, as the case asks, or any other id."""
    text, species = archive.name_in_uq(model, name), sbml.getSpecies(name)
    if species is None:
        return text
    size, is_concentration = species.getCompartment(), archive.is_concentration(sbml, species)
    if name in listed["amount"]:
        return f"{text}*{size}" if is_concentration else text
    return text if is_concentration else f"{text}/{size}"


def main():
    arguments, results = archive.parser(__doc__).parse_args(), []
    pattern = "**/semantic/*/*-sbml-l[23]v?.xml"
    for result in archive.run_all(arguments, pattern, lambda file: int(file.parent.name), judge):
        results.append(result)
        if result[1] not in ("right", "refused"):
            print(*result, flush=True)
    archive.print_counts(results)


if __name__ == "__main__":
    main()
