import pytest

import uq


@pytest.mark.parametrize("quiet", [False, True])
def test_slow_figures_are_counted_unless_quiet(algebra, tmp_path, monkeypatch, capsys, quiet):
    monkeypatch.setattr("uq.study.storage.serialize._FIGURES_DELAY", 0)
    study = uq.Study(model=algebra, outputs={"y": "a*b"}, elasticity={})
    study.run(tmp_path / "out", quiet=quiet)
    assert ("report: 1 of 1 figures" in capsys.readouterr().err) != quiet
