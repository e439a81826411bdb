import json
import os
import signal
import sys

import pytest

import uq
from uq.files.table_writer import as_csv

pytestmark = pytest.mark.usefixtures("no_figures")
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals or limits")

# While the file "hold" exists, runs take 20 ms, and all stall once 150 are done.
HELD = (
    'while os.path.exists(HERE + "/hold") and '
    'not time.sleep(0.02) and len(open(HERE + "/calls.log").readlines()) > 150: pass'
)


def run(project, **options):
    return uq.load_study(project.study).run(project.out, quiet=True, **options)


def start_held(project, **popen):
    project.write(HELD)
    (project.folder / "hold").touch()
    process = project.start("--jobs", "2", **popen)
    project.wait_for(lambda: len(project.calls()) > 150 and project.run_files())
    return process


def assert_resumes(project):
    (project.folder / "hold").unlink(missing_ok=True)
    before = len(project.calls())
    run(project)
    assert len(project.calls()) - before < 150
    uninterrupted = uq.load_study(project.study).run(jobs=1)
    assert (project.out / "prcc.csv").read_bytes() == as_csv(uninterrupted["prcc"])


@posix
def test_ctrl_c(project):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start_held(project, start_new_session=True, preexec_fn=as_in_a_terminal)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Interrupted" in errors
    assert "Traceback" not in errors
    project.wait_for(project.workers_are_gone, 10)
    assert_resumes(project)


def test_a_second_process_is_turned_away_and_a_killed_one_frees_the_folder(project):
    process = start_held(project)
    with pytest.raises(uq.InputError, match="another uq is writing"):
        run(project)
    process.kill()
    process.wait()
    project.wait_for(project.workers_are_gone, 10)
    assert_resumes(project)


@posix
def test_a_full_disk_keeps_the_runs_and_the_earlier_tables(project, monkeypatch):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))

    project.write(samples=50)
    run(project)
    earlier = (project.out / "prcc.csv").read_bytes()
    project.write()
    # Python would leave cut-off bytecode in the package, which later imports cannot read.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    status, errors = project.run(preexec_fn=small_disk)
    assert status == 1
    assert "cannot write to" in errors
    assert "Traceback" not in errors
    assert (project.out / "prcc.csv").read_bytes() == earlier
    assert len(uq.load_results(project.out).runs("prcc")) == 50
    assert_resumes(project)


def test_runs_are_reused_only_when_nothing_that_determines_them_has_changed(project):
    def cost(fresh=False, **changes):
        before = len(project.calls())
        project.write(**changes)
        run(project, fresh=fresh)
        return len(project.calls()) - before

    assert cost() == 201  # One more than the samples, to learn what the function returns.
    assert cost(title="Another", more="confidence = 0.9") == 0
    assert cost(fresh=True) == 201
    assert cost(body="a *= 2") == 201
    assert cost(body="a *= 2", more="[failures]\n    timeout = 60") == 200
    assert cost(body="a *= 2", more="[failures]\n    timeout = 90") == 0


def test_a_toml_model_is_known_by_its_mathematics(write, tmp_path, capsys):
    def reused(model, **keys):
        keys = {"inputs": {"a": [0, 1]}, "outputs": {"y": "a*b"}, "prcc": {}} | keys
        uq.Study(model=write("m.toml", f"[parameters]\na = 1\n{model}"), **keys).run(tmp_path / "o")
        return "Reused 1,000" in capsys.readouterr().err

    assert not reused("b = 2")
    assert reused('b = { value = 2, unit = "dog" }  # a comment')
    assert not reused("b = 2.0000000000000004")
    assert not reused("b = 2.0000000000000004", fixed={"b": 3})
    assert not reused("b = 2.0000000000000004", fixed={"b": 3}, solver={"rtol": 1e-3})


@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b[:300] + b"#" * 8 + b[308:]])
def test_damaged_runs_are_redone(project, damage):
    project.write()
    run(project)
    table, file = (project.out / "prcc.csv").read_bytes(), project.run_files()[0]
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(uq.InputError, match="missing or damaged"):
        uq.load_results(project.out).runs("prcc")
    assert len(run(project).runs("prcc")) == 200
    assert len(project.calls()) > 201
    assert (project.out / "prcc.csv").read_bytes() == table


def test_only_our_own_stale_files_are_removed(project):
    project.write("assert a < 0.995")
    with pytest.warns(uq.UQWarning, match="1 of 200 runs failed"):
        run(project)
    assert (project.out / "failures.csv").exists()
    mine = [project.out / name for name in ("notes.csv", "runs/prcc/mine.parquet", "data/a.txt")]
    for file in mine:
        file.write_bytes(b"mine")
    project.write()
    run(project, fresh=True)
    assert not (project.out / "failures.csv").exists()
    assert [file.read_bytes() for file in mine] == [b"mine"] * 3


@pytest.mark.parametrize("name", ["prcc.csv", "manifest.json"])
def test_a_file_of_the_users_is_never_replaced(project, name):
    project.write()
    project.out.mkdir()
    (project.out / name).write_bytes(b"{}")
    with pytest.raises(uq.InputError, match=name):
        run(project)
    assert (project.out / name).read_bytes() == b"{}"


def test_a_file_that_cannot_be_replaced_leaves_the_earlier_results_whole(project, monkeypatch):
    project.write()
    earlier = run(project)["prcc"]
    replace = type(project.out).replace

    def open_in_a_spreadsheet(path, target):
        if path.name == "scenarios.csv":
            raise PermissionError(13, "Permission denied", str(path))
        return replace(path, target)

    monkeypatch.setattr(type(project.out), "replace", open_in_a_spreadsheet)
    with pytest.raises(uq.StudyError, match=r"scenarios\.csv"):
        run(project, seed=5)
    assert (project.out / "prcc.csv").read_bytes() == as_csv(earlier)
    assert uq.load_results(project.out)["prcc"].equals(earlier)


def test_a_newer_format_is_refused(project):
    project.write()
    project.out.mkdir()
    (project.out / "manifest.json").write_text(json.dumps({"format": 2}), encoding="utf-8")
    for attempt in (lambda: run(project, fresh=True), lambda: uq.load_results(project.out)):
        with pytest.raises(uq.InputError, match=r"a newer uq wrote this folder \(format 2"):
            attempt()
