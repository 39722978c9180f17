"""Every family in the solver."""

import numpy as np
import pytest

import sobspec

pytestmark = pytest.mark.filterwarnings("ignore::sobspec.AccuracyWarning")

X = np.linspace(-6, 6, 25)
# An initial value, the cosine transform of it, and where that ends.
GAUSSIAN = "exp(-x^2/2)", lambda xi: np.sqrt(2 / np.pi) * np.exp(-xi * xi / 2), 8
RATIONAL = "1/(1 + 4*x^2)", lambda xi: np.exp(-xi / 2) / 2, 8
SINC = "sin(x)/x", np.ones_like, 1


@pytest.mark.parametrize(
    ("basis", "data", "bound"),
    [
        ({"family": "hermite", "kind": "first"}, GAUSSIAN, 1e-3),
        ({"family": "laguerre", "kind": "first"}, RATIONAL, 1e-2),
        ({"family": "shifted_hermite", "rho": 1}, GAUSSIAN, 1e-4),
        ({"family": "hermite_infinity", "sigma": 0.5}, GAUSSIAN, 1e-7),
        ({"family": "bilateral_laguerre"}, RATIONAL, 0.25),
        ({"family": "legendre"}, SINC, 1e-10),
        ({"family": "ultraspherical", "alpha": 1, "kind": "first"}, SINC, 1e-3),
        ({"family": "custom", "weight": "exp(-xi^2)/cosh(xi)"}, GAUSSIAN, 1e-4),
    ],
    ids=lambda value: value["family"] if isinstance(value, dict) else "",
)
def test_heat_converges_and_its_norm_never_rises(basis, data, bound):
    initial, transform, end = data
    nodes, weights = np.polynomial.legendre.leggauss(100)
    xi, weights = end * (1 + nodes) / 2, end * weights / 2
    exact = np.cos(np.outer(X, xi)) @ (weights * transform(xi) * np.exp(-xi * xi))
    problem, errors = sobspec.Problem("u_t = u_xx", initial=initial), []
    for size in (6, 32):
        solution = sobspec.solve(problem, end=1, norm="H1", basis={**basis, "size": size})
        assert (np.diff(solution.norms["H1"]) <= 0).all()
        errors.append(np.abs(solution(X) - exact).max())
    assert errors[1] < min(errors[0], bound)


@pytest.mark.parametrize("a", [1, 20])
@pytest.mark.parametrize("size", [8, 128])
def test_first_kind_hermite_decays_at_the_papers_rate(a, size):
    problem = sobspec.Problem("u_t = u_xx - a*dx(x*u)", initial="exp(-x^2)", parameters={"a": a})
    basis = {"family": "hermite", "kind": "first", "size": size}
    assert sobspec.solve(problem, end=0.1, norm="H1", basis=basis).growth_rate <= -a / 2
