"""Refuse a study before it starts if it cannot fit in memory or on disk."""

import shutil
from pathlib import Path

from uq.analysis.core.base import CrossScenarioAnalysis
from uq.execute.store import stored_bytes
from uq.study.config.plan import Plan
from uq.study.run.memory_limits import available_memory

WORKING_COPIES = 5
"""The copies of a design in memory: unit draws, points, the executor's, ranks and residuals."""

RUN_OVERHEAD = 8
"""Each run takes the memory of this many more numbers, for its status and a few outputs."""


def check_resources(plan: Plan, folder: Path | None) -> None:
    """Raise `InputError` if the study is too large. With no `folder`, the runs stay in memory."""
    stored = kept = 0
    available, limit = available_memory()
    for name, analysis in plan.analyses.items():
        working = []
        for scenario in plan.scenarios_of(name):
            problem = plan.problem(analysis, scenario)
            runs, inputs = analysis.planned_runs(problem), len(problem.inputs.names)
            stored += 8 * runs * (inputs + problem.columns)
            kept += 8 * runs * (inputs + 1)
            working.append(8 * runs * (WORKING_COPIES * inputs + RUN_OVERHEAD))
        hint = "Use fewer samples, scenarios, outputs or times"
        peak = sum(working) if isinstance(analysis, CrossScenarioAnalysis) else max(working)
        memory = peak + (kept if folder else stored)
        if memory > available:
            free_text = f"{_size(available)} is free" + (f" under {limit}" if limit else "")
            message = f"the study needs about {_size(memory)} of memory, and {free_text}"
            hint += "." if folder else "; or give `out`, so that the runs go to disk."
            raise plan.document.error((name,), message, hint)
        if folder and stored > (free := _free_disk(folder)):
            message = f"the runs need about {_size(stored)} on disk, and {_size(free)} is free"
            raise plan.document.error((name,), message, f"{hint}; or choose another disk by --out.")


def _free_disk(folder: Path) -> int:
    """Return the free bytes plus those of stored runs, which a resumed study does not rewrite."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    return shutil.disk_usage(existing).free + stored_bytes(folder)


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
