"""What `uq check` prints."""

from pathlib import Path

from uq.cli.check_model import explain_model
from uq.cli.text import print_section, print_warnings
from uq.files.toml.document import Document
from uq.lint.run import lint_warnings, located
from uq.lint.unused import unused
from uq.model.load import parse_system
from uq.model.system import System
from uq.runs import BASE
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.adapters.python_model import PythonModelAdapter
from uq.study.config.plan import Plan, is_model_file
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.study.storage.build_manifest import study_warnings
from uq.words import counted

MAX_SCENARIOS = 30


def check_file(path: Path) -> None:
    document = Document.read(path)
    if is_model_file(document):
        system = parse_system(document)
        warnings = shadowing_warnings(system) + _check_model(system)
    else:
        warnings = _explain_study(Plan(document, path.parent))
    print(f"\n{path} is valid{', with warnings' if warnings else ''}.")
    print_warnings(dict.fromkeys(warnings))


def _check_model(system: System) -> list[str]:
    # With no equations, only a study's outputs can use the parameters.
    idle = list(unused(system, [])) if system.equations else []
    return [*lint_warnings(system, {}), *located(system, idle), *explain_model(system, {})]


def _explain_study(plan: Plan) -> list[str]:
    warnings = list(map(str, study_warnings(plan)))
    if isinstance(plan.subject, OdeModelAdapter):
        system, observed = plan.subject.system, plan.document.data.get("fit", {}).get("observe")
        warnings += located(system, list(unused(system, [plan.outputs, observed])))
        warnings += explain_model(system, plan.reader.fixed)
        print()
    elif isinstance(plan.subject, PythonModelAdapter):
        plan.subject.check_arguments(set(plan.scenarios[0].given))
        print("Model: a Python function. Its outputs are checked when it first runs.\n")
    print(f"Study: {plan.keys.title or plan.document.name} (seed {plan.keys.seed})")
    first = plan.scenarios[0]
    where = f", in the scenario {first.name}" if len(plan.scenarios) > 1 else ""
    print_section(f"Inputs{where}", [[k, x.describe()] for k, x in first.inputs.every.items()])
    pairs = first.inputs.correlations.items()
    print_section("Rank correlations", [[" and ".join(pair), f"{rank:g}"] for pair, rank in pairs])
    rows = [
        [scenario.name, ", ".join(f"{name} = {value:g}" for name, value in scenario.own.items())]
        for scenario in plan.scenarios[:MAX_SCENARIOS]
    ]
    print_section(f"Scenarios ({len(plan.scenarios)})", rows if first.name != BASE or where else [])
    print_section(
        "Outputs", [[name, " ".join(text.split())] for name, text in plan.outputs.items()]
    )
    rows = []
    for name, analysis in plan.analyses.items():
        runs = sum(
            analysis.planned_runs(plan.problem(analysis, s)) for s in plan.scenarios_of(name)
        )
        rows.append([f"[{name}]", analysis.title, "about " * (runs > 1) + counted(runs, "run")])
    print_section("Analyses", rows)
    return warnings + ["The study asks for no analysis."] * (not rows)
