"""What the two SBML benchmarks share: their options, and a time limit for each model."""

import argparse
import multiprocessing
import tempfile
import warnings
import zipfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import uq
from uq.model.sbml.submodels import read_flat


def parser(description):
    options = argparse.ArgumentParser(description=description)
    options.add_argument("zip", type=Path)
    options.add_argument("--only", type=int, nargs="+", help="the numbers of the models to run")
    options.add_argument("--shard", default="1/1", help="K/N runs every Nth model, from the Kth")
    options.add_argument("--limit", type=float, default=60, help="seconds for each model")
    return options


def run_all(arguments, pattern, number_of, judge):
    """Yield each model's number, with the verdict and the detail that `judge(file)` returns."""
    first, step = map(int, arguments.shard.split("/"))
    processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        with zipfile.ZipFile(arguments.zip) as archive:
            archive.extractall(folder)
        files = {number_of(file): file for file in sorted(Path(folder).glob(pattern))}
        numbers = [x for x in files if not arguments.only or x in arguments.only]
        pool = stack.enter_context(processes.Pool(1))
        for number in numbers[first - 1 :: step]:
            try:
                verdict = pool.apply_async(_verdict, (judge, files[number])).get(arguments.limit)
            except multiprocessing.TimeoutError:
                verdict = "unfinished", f"after {arguments.limit:g} seconds"
                pool.terminate()
                pool = stack.enter_context(processes.Pool(1))
            yield number, *verdict


def _verdict(judge, file):
    warnings.simplefilter("ignore")
    try:
        return judge(file)
    except uq.InputError as error:
        return "refused", str(error).splitlines()[0].rpartition(": ")[2]
    except Exception as error:  # One model must not end the whole benchmark.
        return "crashed", repr(error)[:300]


def print_counts(results, details_of=("refused",)):
    found = defaultdict(lambda: defaultdict(list))
    for number, verdict, detail in results:
        found[verdict][detail if verdict in details_of else ""].append(number)
    print(f"\n{len(results)} models")
    for verdict, reasons in sorted(found.items()):
        print(f"{sum(map(len, reasons.values())):5} {verdict}")
        for reason, numbers in reasons.items():
            if reason:
                print(f"{len(numbers):9} {reason}: {' '.join(map(str, numbers[:20]))}")


def flat_document(file):
    return read_flat(file)[0]


def name_in_uq(model, name):
    """Return the name of an id. One that hides a built-in name has an underscore added."""
    system = model._system
    known = {*system.parameters, *system.states, *system.definitions}
    return f"{name}_" if name not in known and f"{name}_" in known else name


def is_concentration(sbml, species):
    size = sbml.getCompartment(species.getCompartment())
    return not species.getHasOnlySubstanceUnits() and size.getSpatialDimensionsAsDouble() != 0


def series_of(row, output, count):
    """Return an output of `study.evaluate` at each time. A constant has only one column."""
    columns = [name for name in row.index if name.partition("@")[0] == output]
    return row[columns * (count // len(columns))].to_numpy(dtype=float)
