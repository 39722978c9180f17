import pytest

import sobspec


def test_a_dense_nonlocal_matrix_that_cannot_fit_is_refused():
    problem = sobspec.Problem("u_t = hilbert(u_xx)", "exp(-x^2)")
    with pytest.raises(sobspec.InputError, match="GB"):
        sobspec.solve(problem, 1, basis={"family": "hermite", "size": 2**17})


def test_a_banded_nonlocal_matrix_is_not_refused_whatever_the_coordinate_is_called():
    problem = sobspec.Problem("u_t = hilbert(u_z)*(-1)", "1/(1 + z^2)", coordinates=["z"])
    basis = {"family": "laguerre", "size": 2**15, "scale": 3, "center": 0}
    solution = sobspec.solve(problem, 1, basis=basis, norm="L2", step=0.25, snapshots=1)
    assert solution(0.0) == pytest.approx(0.5, abs=1e-8)
