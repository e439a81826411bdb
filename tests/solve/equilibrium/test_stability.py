import numpy as np
import pytest

from uq.solve.batched_linalg import diagonal
from uq.solve.equilibrium.stability import is_clearly_stable, is_stable, spectrum


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_both_tests_agree_with_numpy(size):
    rng = np.random.default_rng(size)
    jacobian = rng.normal(size=(size, size, 2000))
    diagonal(jacobian)[:] -= rng.uniform(0, 2 * size, 2000)
    magnitudes = abs(diagonal(jacobian))
    expected = np.linalg.eigvals(np.moveaxis(jacobian, -1, 0)).real.max(axis=1) < 0
    assert 0 < expected.sum() < 2000
    assert (is_stable(spectrum(jacobian, magnitudes)) == expected).all()
    clearly = is_clearly_stable(jacobian, magnitudes)
    assert clearly.any() and expected[clearly].all()


@pytest.mark.parametrize(
    ("matrix", "min_damping", "stable"),
    [
        ([[0, 1], [-1, 0]], 0, False),
        ([[-1e-10, 1], [-1, -1e-10]], 0, True),
        ([[-1e-10, 1], [-1, -1e-10]], 1e-9, False),
        ([[-0.1, 0.3], [0.1, -0.3]], 0, True),
        ([[np.nan, 0], [0, -1]], 0, False),
    ],
)
def test_centres_conserved_totals_and_undefined_rates(matrix, min_damping, stable):
    jacobian = np.array(matrix, dtype=float)[..., None]
    assert is_stable(spectrum(jacobian, abs(diagonal(jacobian))), min_damping)[0] == stable
