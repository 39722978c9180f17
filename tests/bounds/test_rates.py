"""The growth rate of the equation itself."""

import numpy as np
import pytest
from scipy.linalg import eigh

import sobspec
from sobspec._bounds.enclosures.formula import Unproved
from sobspec._bounds.rate import growth_rate
from sobspec._galerkin.norms import H1, L2, sobolev

GAUSSIAN = "exp(-x^2)"


def rate(equation, norm=H1, initial=GAUSSIAN, coordinates="x"):
    return growth_rate(sobspec.Problem(equation, initial, None, coordinates), norm, (0.0, 1.0))[0]


@pytest.mark.parametrize("a", [1, 0.3, 5])
def test_the_papers_equation_has_minus_a_half(a):
    problem = sobspec.Problem("u_t = u_xx - a*dx(x*u)", "exp(-(x - 1)^2)", {"a": a})
    assert sobspec.solve(problem, 0.1, snapshots=1).equation_growth_rate == -a / 2


def test_the_heat_equation_has_zero_although_its_scheme_decays():
    solution = sobspec.solve(sobspec.Problem("u_t = u_xx", GAUSSIAN), 1, snapshots=1)
    assert solution.growth_rate < solution.equation_growth_rate == 0


@pytest.mark.parametrize(
    ("equation", "norm", "expected"),
    [
        ("u_t = -u_xx - u_xxxx", L2, 0.25),  # the top of ξ² − ξ⁴
        ("u_t = u_xx + 2*i*u_x", sobolev(2), 1),  # of −ξ² − 2ξ
        ("u_t = u_xxx + dx(dx(u_xxx)) - 3*u", H1, -3),
        ("i*u_t = -u_xx + x^4*u", L2, 0),
        ("u_t = sin(x)*u_x", H1, 0.5),
        ("u_t = dx((1 + 0.6*tanh(x))*u_x)", H1, 0),
        ("u_t = u_xx + 3*sin(5*t)*u + exp(-x^2)", H1, 3),
        ("u_t = u_xx + 7*exp(-((x - 4321)/1e-6)^2)*u", L2, 7),
    ],
)
def test_closed_forms(equation, norm, expected):
    assert expected <= rate(equation, norm) <= expected + 1e-5


def test_systems_and_the_plane():
    kramers = "p_t = -v*p_x + x*p_v + dv(v*p) + p_vv"
    assert rate(kramers, L2, "exp(-x^2 - v^2)", "x, v") == 0.5
    assert rate("u_t = laplacian(u)", sobolev(2), "exp(-x^2 - y^2)", "x, y") == 0
    assert rate(["a_t = b_x", "b_t = a_x - b"], H1, {"a": GAUSSIAN, "b": 0}) == 0


@pytest.mark.parametrize(
    "equation",
    [
        "u_t = dx((1.5 + sin(x))*u_x) + 2*tanh(x)*u_x + 3*sech(x - 1)*u",
        "u_t = (1 + 2*i)*u_xx + (1 + i)*cos(x)*u_x - 5*i*exp(-x^2)*u",
        "u_t = -dx(dx(u_xx)) + sech(x)*u_xx + sin(x)*u_x",
        "u_t = 0.1*u_xx + dx(x*u) + cos(2*x)*u",
    ],
)
@pytest.mark.parametrize(("name", "norm"), [("L2", L2), ("H1", H1)])
def test_no_galerkin_matrix_has_a_larger_rate(equation, name, norm):
    """A Galerkin rate is a maximum over fewer functions."""
    basis = {"family": "hermite", "size": 60, "scale": 0.8, "center": 0}
    matrices = sobspec.matrices(sobspec.Problem(equation, GAUSSIAN), basis=basis, norm=name)
    a, gram = matrices.operator.toarray(), matrices.gram.toarray()
    least = eigh((a + a.conj().T) / 2, gram, eigvals_only=True)[-1]
    assert least <= rate(equation, norm) <= least + 5


def test_the_hamiltonian_norm_is_conserved():
    problem = sobspec.Problem(
        "i*eps*u_t = -eps^2*u_xx + V*u", GAUSSIAN, {"eps": 0.3, "V": "x^2 + x^4/10"}
    )
    solution = sobspec.solve(problem, 0.1, norm=["V/eps", "eps"], snapshots=1)
    assert solution.equation_growth_rate == 0


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        ("u_t = u_xx + x*u", "no finite rate"),
        ("i*u_t = -u_xx + x^2*u", "no finite rate"),
        ("u_t = u_xx + atan(1/x)*u_x", "no finite rate"),  # whose slope hides a delta
        ("u_t = u_xx + sign(x)*u_x", "jumps"),
        ("u_t = 1e200*dx(1e200*u_x)", "range of floating point"),
        ("u_t = u_xx - u*u_x", "nonlinear"),
        ("u_t = u_xx + conj(u)", "nonlinear"),
        ("u_t = hilbert(u_xx)", "no local operator"),
        ("u_t - u_xxt = u_x", "not solved for its time derivative"),
    ],
)
def test_where_there_is_none(equation, reason):
    with pytest.raises(Unproved, match=reason):
        rate(equation)


def test_the_wave_equations_rate_is_not_presented_as_a_certificate():
    problem = sobspec.Problem("u_tt = u_xx", {"u": GAUSSIAN, "u_t": 0})
    solution = sobspec.solve(problem, 0.1, snapshots=1)
    assert solution.equation_growth_rate is None and 0 < solution.growth_rate < np.inf
    assert "certified" not in repr(solution) and "says nothing" in repr(solution)
    labels = [text.get_text() for text in solution.plot("norms").axes[0].get_legend().texts]
    assert labels and not any("bound" in label for label in labels)
