"""Refusing, before it starts, a study that cannot fit in memory or on disk."""

import shutil
from pathlib import Path

from uq.execute.store import stored_bytes
from uq.study.config.plan import Plan
from uq.study.run.memory_limits import available_memory

WORKING_COPIES = 5
"""Of a design, while it is analysed: unit draws, points, the executor's copy, ranks, residuals."""

RUN_OVERHEAD = 8
"""Numbers' worth of memory for each run besides: its status, and a few columns being analysed."""


def check_resources(plan: Plan, folder: Path | None) -> None:
    """`folder` is where the runs go; with None they stay in memory."""
    stored = kept = 0
    available, limit = available_memory()
    for name, analysis in plan.analyses.items():
        working = 0
        for scenario in plan.scenarios_of(name):
            problem = plan.problem(analysis, scenario)
            runs, inputs = analysis.planned_runs(problem), len(problem.inputs.names)
            stored += 8 * runs * (inputs + problem.columns)
            kept += 8 * runs * (inputs + 1)
            working = max(working, 8 * runs * (WORKING_COPIES * inputs + RUN_OVERHEAD))
        hint = "Use fewer samples, scenarios, outputs or times"
        memory = working + (kept if folder else stored)
        if memory > available:
            free_text = f"{_size(available)} is free" + (f" under {limit}" if limit else "")
            message = f"the study needs about {_size(memory)} of memory, and {free_text}"
            hint += "." if folder else "; or give `out`, so that the runs go to disk."
            raise plan.document.error((name,), message, hint)
        if folder and stored > (free := _free_disk(folder)):
            message = f"the runs need about {_size(stored)} on disk, and {_size(free)} is free"
            raise plan.document.error((name,), message, f"{hint}; or choose another disk by --out.")


def _free_disk(folder: Path) -> int:
    """Counting the runs already there, which a resumed study does not write again."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    return shutil.disk_usage(existing).free + stored_bytes(folder)


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
