import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

MODEL = """
    import os, time

    HERE = {here!r}

    def f(a, b):
        with open(os.path.join(HERE, "calls.log"), "a") as log:
            log.write(f"{{os.getpid()}}\\n")
        {body}
        return a + b * b
"""

STUDY = """
    title = "{title}"
    model = "model.py:f"
    [inputs]
    a = [0, 1]
    b = [0, 1]
    [prcc]
    samples = {samples}
    {more}
"""


class Project:
    """A study of a Python model that logs every call, run by real `uq` processes."""

    def __init__(self, folder, write):
        self.folder, self._write = folder, write
        self.out = folder / "out"
        self.study = folder / "study.toml"
        self.started = []

    def write(self, body="pass", samples=200, more="", title="A study"):
        self._write("model.py", MODEL.format(here=str(self.folder), body=body))
        self._write("study.toml", STUDY.format(samples=samples, more=more, title=title))

    def calls(self):
        """The process of each call so far."""
        log = self.folder / "calls.log"
        return [int(line) for line in log.read_bytes().split()] if log.exists() else []

    def start(self, *options, **popen):
        command = [sys.executable, "-m", "uq.run", self.study, "--out", self.out, *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(subprocess.Popen(command, **pipes, **popen))
        return self.started[-1]

    def run(self, *options, **popen):
        process = self.start(*options, **popen)
        _, errors = process.communicate(timeout=240)
        return process.returncode, errors

    def run_files(self):
        return sorted(Path(self.out, "runs").glob("*/*.parquet"))

    def workers_are_gone(self):
        def gone(pid):
            try:
                return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        return all(map(gone, set(self.calls())))

    @staticmethod
    def wait_for(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)


@pytest.fixture
def project(tmp_path, write):
    made = Project(tmp_path, write)
    yield made
    for process in made.started:
        process.kill()
        process.communicate()


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of the store, where drawing would take most of the time."""
    monkeypatch.setattr("uq.report.draw.every_chart", lambda manifest, tables: [])
