import pytest

import uq


def test_peaks_after_the_end_are_reported(write):
    model = write("m.toml", '[parameters]\ntop = 1\n[equations]\nx = "top - t"')

    def run(end):
        return uq.Study(
            model=model,
            inputs={"top": [0, 10]},
            time={"end": end},
            outputs={"day": "peak_time(x)"},
            uncertainty={"samples": 100},
        ).run(quiet=True)

    with pytest.warns(uq.UQWarning, match="day is the end of the time span, 7, in 30 % of runs"):
        run(7)
    assert run(11).warnings == []
