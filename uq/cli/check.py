"""Validate a model or study file for `uq check`, and print what it means."""

from collections.abc import Iterator
from pathlib import Path

from uq.analysis.registry import METHODS
from uq.cli.check_model import explain_model
from uq.cli.diagram import check_diagram_path, write_diagram
from uq.cli.text import print_section, print_warnings
from uq.files.element_names import base_name
from uq.lint.events import held_at_start
from uq.lint.run import format_warnings, lint_warnings
from uq.lint.unused import unused_names
from uq.model.formats import read_document
from uq.model.load import parse_system
from uq.model.system import System
from uq.report.indexed_names import parameter_rows
from uq.report.manifest import ParameterRecord
from uq.runs import BASE
from uq.study.config.plan import Plan, is_model_file
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.words import counted, shorten

MAX_SCENARIOS_SHOWN = 30


def check_file(path: Path, diagram: Path | None = None) -> None:
    """Explain a file, and write its model's diagram to `diagram` if that is given."""
    if diagram is not None:
        check_diagram_path(diagram, path)
    document = read_document(path)
    system: System | None
    if is_model_file(document):
        system = parse_system(document)
        warnings = _explain_model_file(system)
    else:
        plan = Plan(document, path.parent)
        system, warnings = plan.adapter.system, _explain_study(plan)
    print(f"\n{path} is valid{', with warnings' if warnings else ''}.")
    print_warnings(dict.fromkeys(warnings))
    if diagram is not None:
        write_diagram(diagram, path, system)


def _explain_model_file(system: System) -> list[str]:
    warnings = shadowing_warnings(system) + lint_warnings(system, {}) + held_at_start(system)
    if system.equations:  # Without equations, only a study's outputs can use the parameters.
        warnings += format_warnings(system, list(unused_names(system, [])))
    return warnings + explain_model(system, {})


def _explain_study(plan: Plan) -> list[str]:
    """Print the study's model, inputs, scenarios, outputs and analyses. Return its warnings."""
    warnings = list(map(str, plan.warnings()))
    plan.adapter.check_arguments(plan.scenarios[0].given)
    if system := plan.adapter.system:
        data = plan.document.data
        formulas = [data[x].get(key) for x in plan.analyses for key in METHODS[x].formula_keys]
        warnings += format_warnings(system, list(unused_names(system, [plan.outputs, *formulas])))
        warnings += explain_model(system, plan.reader.fixed)
        print()
    else:
        later = "" if plan.times else " Its outputs are checked when it first runs."
        print(f"Model: {plan.adapter.record()[0].source}.{later}\n")
    print(f"Study: {plan.keys.title or plan.document.name} (seed {plan.keys.seed})")
    first = plan.scenarios[0]
    where = f", in the scenario {first.name}" if len(plan.scenarios) > 1 else ""
    inputs = parameter_rows(_input_records(plan))
    print_section(f"Inputs{where}", [[row["name"], row["input"]] for row in inputs])
    pairs = first.inputs.correlations.items()
    print_section("Rank correlations", [[" and ".join(pair), f"{rank:g}"] for pair, rank in pairs])
    rows = [
        [scenario.name, shorten(", ".join(f"{k} = {x:g}" for k, x in scenario.own.items()), 200)]
        for scenario in plan.scenarios[:MAX_SCENARIOS_SHOWN]
    ]
    print_section(f"Scenarios ({len(plan.scenarios)})", rows if first.name != BASE or where else [])
    rows = [[name, " ".join(text.split())] for name, text in plan.outputs.items()]
    print_section("Outputs", rows)
    rows = []
    for name, analysis in plan.analyses.items():
        problems = (plan.problem(analysis, each) for each in plan.scenarios_of(name))
        runs = sum(map(analysis.planned_runs, problems))
        count = counted(runs, "run")
        rows.append([f"[{name}]", analysis.title, f"about {count}" if runs > 1 else count])
    print_section("Analyses", rows)
    return warnings if rows else [*warnings, "The study asks for no analysis."]


def _input_records(plan: Plan) -> Iterator[ParameterRecord]:
    system = plan.adapter.system
    for name, input_ in plan.scenarios[0].inputs.by_name.items():
        indexed = system.indexing.indexed_name(base_name(name)) if system else ""
        yield ParameterRecord(name=name, input=input_.describe(), indexed=indexed)
