"""A results folder can be locked on a file system that has no flock."""

import errno
import platform

import psutil
import pytest

from uq.errors import InputError
from uq.study.storage.results_folder import ResultsFolder

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True, params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_flock(monkeypatch, request):
    def flock(*_):
        raise OSError(request.param, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_second_writer_is_turned_away_until_the_first_is_done(tmp_path):
    for _ in range(2):
        with (
            ResultsFolder(tmp_path).locked(),
            pytest.raises(InputError, match="another uq"),
            ResultsFolder(tmp_path).locked(),
        ):
            pass
        assert list(tmp_path.iterdir()) == []


def test_only_a_dead_process_of_this_machine_loses_its_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    file = tmp_path / ".uq-lock-pid"
    file.write_text("12 another-machine", encoding="utf-8")
    with pytest.raises(InputError, match=r"delete .*lock-pid"), ResultsFolder(tmp_path).locked():
        pass
    file.write_text(f"12 {platform.node()}", encoding="utf-8")
    with ResultsFolder(tmp_path).locked():
        assert not file.read_text(encoding="utf-8").startswith("12 ")
