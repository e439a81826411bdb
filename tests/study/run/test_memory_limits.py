"""The memory check follows the limits of containers, jobs and shells."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

import uq
from uq.study.run.memory_limits import available_memory

MB = 10**6


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def fake_proc(folder, cgroup, version, root, files):
    point = (folder / "fs").as_posix().replace(" ", "\\040")
    mounts = f"1 0 0:1 / / rw - ext4 disk rw\n2 1 0:2 {root} {point} rw shared:1 - {version} x rw"
    for name, text in {"../cgroup": cgroup, "../mountinfo": mounts, **files}.items():
        file = (folder / "fs" / name).resolve()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n", encoding="utf-8")
    return folder


def test_the_limit_of_a_parent_cgroup_applies_and_file_cache_is_free(tmp_path):
    files = {
        "job/step/memory.max": "max",
        "job/memory.max": 500 * MB,
        "job/memory.current": 400 * MB,
        "job/memory.stat": f"anon 5\nactive_file {100 * MB}\ninactive_file {50 * MB}",
        "other/memory.max": 1,
    }
    free, name = available_memory(fake_proc(tmp_path, "0::/job/step", "cgroup2", "/", files))
    assert free == 250 * MB and "cgroup" in name


@pytest.mark.parametrize(("root", "own"), [("/", "docker/a/"), ("/docker/a", ""), ("/x", "")])
def test_cgroup_version_1_however_it_is_mounted(tmp_path, root, own):
    files = {
        f"{own}memory.limit_in_bytes": 500 * MB,
        f"{own}memory.usage_in_bytes": 400 * MB,
        f"{own}memory.stat": f"inactive_file 7\ntotal_inactive_file {50 * MB}",
    }
    proc = fake_proc(tmp_path, "5:cpu:/\n4:memory:/docker/a\n0::/", "cgroup", root, files)
    assert available_memory(proc)[0] == 150 * MB


@pytest.mark.parametrize("text", ["0", "", "lots"])
def test_without_limits_the_machine_decides(tmp_path, monkeypatch, text):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", text)
    assert available_memory(tmp_path) == (10**12, "")


@pytest.mark.parametrize("keys", [{"MEM_PER_NODE": 8000}, {"MEM_PER_CPU": 2000, "CPUS_ON_NODE": 4}])
def test_slurm(tmp_path, monkeypatch, keys):
    for name, value in keys.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    free, name = available_memory(tmp_path)
    assert free + psutil.Process().memory_info().rss == pytest.approx(8000 * 2**20, rel=0.01)
    assert "SLURM" in name


def test_a_refusal_names_the_limit(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    with pytest.raises(uq.InputError, match="0 MB is free under the SLURM job's limit"):
        uq.Study(model=lambda a: a, inputs={"a": [0, 1]}, prcc={}).run(jobs=1)


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems do not enforce these limits.")
@pytest.mark.parametrize(("kind", "used", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_ulimit(kind, used, flag):
    code = (
        "import psutil; from uq.study.run.memory_limits import available_memory;"
        "p = psutil.Process();"
        f"p.rlimit(psutil.RLIMIT_{kind}, [p.memory_info().{used} + {50 * MB}] * 2);"
        "print(*available_memory())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert int(printed.split()[0]) == pytest.approx(50 * MB, rel=0.1)
    assert f"ulimit {flag}" in printed


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_running_out_of_memory_after_the_check_gives_a_message(monkeypatch, error):
    def run(*_):
        raise error

    monkeypatch.setattr("uq.analysis.prcc.analysis.PRCC.run", run)
    study = uq.Study(model=lambda x: x, inputs={"x": [0, 1]}, prcc={"samples": 20})
    with pytest.raises(uq.StudyError, match="ran out of memory\nUse fewer samples"):
        study.run(jobs=1)
