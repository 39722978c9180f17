"""The φ-functions of small matrices, against mpmath's exponential of a bordered matrix."""

import mpmath
import numpy as np
import pytest

from sobspec._integrators.engines.phi import of_matrices

MATRICES = {
    "a wave": [[0, 1], [-49, 0]],
    "a wave in other units": [[0, 1e-9], [-2e9, -0.1]],
    "nilpotent": [[1, 1], [-1, -1]],
    "a Jordan block": [[-3, 1], [0, -3]],
    "nearly one": [[-1.49, 1], [1e-13, -1.49]],
    "stiff beside slow": [[-1e7, 2], [3, -0.3]],
    "two levels": [[40j, 0.01j], [0.01j, 40.001j]],
    "gain and loss": [[1j + 0.5, 0.5j], [0.5j, 1j - 0.5]],
    "zero": [[0, 0], [0, 0]],
    "three": [[0, 1, 0], [-4, 0, 1j], [0, 2, -1]],
    "three in a chain": [[-1, 1, 0], [0, -1, 1], [0, 0, -1]],
}


@pytest.mark.parametrize("name", MATRICES)
def test_phis_of_a_matrix(name):
    matrix, highest = np.array(MATRICES[name]) + 0.0, 3
    m = len(matrix)
    bordered = np.eye(m * (highest + 1), k=m, dtype=complex)
    bordered[:m, :m] = matrix
    with mpmath.workdps(30):
        exact = np.array(mpmath.expm(mpmath.matrix(bordered.tolist())).tolist(), complex)[:m]
    exact = exact.reshape(m, highest + 1, m).swapaxes(0, 1)
    found = of_matrices(np.stack([2 * matrix] * 2, -1))(0.5, highest)
    assert found.dtype == matrix.dtype
    np.testing.assert_allclose(found[..., 1], exact, rtol=1e-13, atol=1e-15)
