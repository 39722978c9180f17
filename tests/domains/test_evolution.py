"""Runs in time on domains and across breaks, against closed forms, with only a tolerance given."""

import domain_problems as known
import numpy as np
import pytest
from scipy import special

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("error")

HALF, UNIT = {"x": [0, "inf"]}, {"x": [0, 1]}
FIXED = ["u = 0 at x = 0", "u = 0 at x = 1"]
X = np.linspace(0, 1, 101)

CASES = {
    "absorbing wall": known.wall(2.0, b=-0.3),
    "reflecting wall on the right": known.wall(2.0, sign=1, side=-1, c=3.0),
    "inflow": known.inflow(2.0),
    "inflow without diffusion": known.inflow(4.0, D=0.0),
    "Robin inflow": known.inflow(2.0, kind="both"),
    "data that disagree with the value": known.quench(1.0),
    "two materials": known.two_materials(2.0),
    "two materials far from the origin": known.two_materials(2.0, ratio=0.06, a=0.1, c=70.0),
    "two very unlike materials": known.two_materials(3.0, ratio=90.0, a=0.6),
    "a string of two densities": known.string(1.0),
    "bound states of a square well": known.square_well(1.0),
    "nanometres": known.modes(1e-9, 1e9, w=1e-9),
    "period": known.modes(1.0, 1j, ends="periodic"),
    "a ball": known.ball(2.0),
    "a packet in the plane": known.ball(0.3, 1j, 2),
    "a packet in space that spreads sixfold": known.ball(1.5, 1j, 3),
    "a packet that breathes in a trap": known.breather(1.0),
}


def close(values, truth, tolerance=1e-8):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_closed_forms(case):
    solution = case.solve(snapshots=2)
    assert solution.resolved
    assert case.error(solution) < 1e-8


def test_a_shell_of_sound_through_its_focus():
    case = known.shell(1.0)
    solution = case.solve(snapshots=4, tolerance=1e-6)
    assert solution.resolved
    assert case.error(solution) < 1e-6


def test_heat_in_a_cylinder_of_space():
    problem = Problem(
        "u_t = laplacian(u)", "exp(-r^2 - z^2)", None, "r z", domain={"r": {"radial": 2}}
    )
    solution = sobspec.solve(problem, 1, snapshots=2, integrals={"moment": "r^2*u"})
    r, z = np.ix_(8 * X, 16 * X - 8)
    close(solution(r, z), np.exp(-(r * r + z * z) / 5) / 5**1.5)
    close(solution.integrals["mass"], np.pi**1.5)
    close(solution.integrals["moment"][-1], 5 * np.pi**1.5, 1e-7)
    close(solution.norms["H1"][0] ** 2, 4 * (np.pi / 2) ** 1.5)


def test_free_streaming_with_a_periodic_place():
    domain = {"x": {"periodic": [0, "2*pi"]}}
    problem = Problem("f_t + v*f_x = 0", "(2 + cos(x))*exp(-v^2/2)", None, "x v", domain=domain)
    x, v = np.ix_(20 * X - 5, 12 * X - 6)
    close(
        sobspec.solve(problem, 3, snapshots=1)(x, v), (2 + np.cos(x - 3 * v)) * np.exp(-v * v / 2)
    )


def test_a_square_with_a_condition_of_each_kind():
    conditions = ["u = exp(y + 2*t) at x = 0", "u_x = exp(1 + y + 2*t) at x = 1"]
    conditions += ["u = exp(x + 2*t) at y = 0", "u_y = u at y = 1"]
    domain = {"x": [0, 1], "y": [0, 1]}
    problem = Problem(
        "u_t = laplacian(u)", "exp(x + y)", None, "x y", domain=domain, boundary=conditions
    )
    close(sobspec.solve(problem, 0.5, snapshots=1)(X[:, None], X), np.exp(X[:, None] + X + 1))


def test_rough_data_are_given_as_they_are_and_converge_after():
    solution = sobspec.solve(
        Problem("u_t = u_xx", 1, domain=UNIT, boundary=FIXED), 0.1, snapshots=4
    )
    k = np.pi * np.arange(1, 60, 2)[:, None]
    close(solution(X), (4 / k * np.sin(k * X) * np.exp(-k * k / 10)).sum(axis=0))
    assert solution(X, t=0).tolist() == [1] * len(X)
    assert "too rough" in repr(solution)


def test_rough_data_that_nothing_smooths_are_not_resolved():
    problem = Problem("i*u_t = -u_xx", 1, domain=UNIT, boundary=FIXED)
    with pytest.warns(sobspec.AccuracyWarning, match="not resolved"):
        assert not sobspec.solve(problem, 0.1, snapshots=1, basis={"max_size": 64}).resolved


def test_a_value_that_is_switched_off():
    problem = Problem("u_t = u_xx", 0, domain=HALF, boundary="u = (t < 0.4) at x = 0")
    solution = sobspec.solve(problem, 1, snapshots=2, tolerance=1e-6)
    close(solution(8 * X), special.erfc(4 * X) - special.erfc(4 * X / 0.6**0.5), 1e-6)


def test_a_disc_on_a_plain_interval():
    problem = Problem(
        "u_t = u_rr + u_r/r", 0, None, "r", domain={"r": [0, 1]}, boundary="u = 1 at r = 1"
    )
    j = special.jn_zeros(0, 20)[:, None]
    truth = 1 - (2 * special.j0(j * X) / (j * special.j1(j)) * np.exp(-j * j / 10)).sum(axis=0)
    close(sobspec.solve(problem, 0.1, snapshots=1)(X), truth)


def test_a_nonlinear_equation_between_walls():
    initial = "0.2*pi*sin(pi*x)/(2 + cos(pi*x))"
    problem = Problem("u_t + u*u_x = 0.1*u_xx", initial, domain=UNIT, boundary=FIXED)
    decay = np.exp(-0.1 * np.pi**2)
    truth = 0.2 * np.pi * decay * np.sin(np.pi * X) / (2 + decay * np.cos(np.pi * X))
    close(sobspec.solve(problem, 1, snapshots=1)(X), truth)


def test_a_soliton_comes_in_through_the_edge():
    condition = "u = 2*sech(1 - 4*t)^2 at x = 0"
    problem = Problem(
        "u_t + 6*u*u_x + u_xxx = 0", "2*sech(x + 1)^2", domain=HALF, boundary=condition
    )
    solution = sobspec.solve(problem, 0.5, snapshots=1, tolerance=1e-6)
    close(solution(20 * X), 2 / np.cosh(20 * X - 1) ** 2, 1e-6)


def test_conditions_on_characteristics_let_waves_out():
    problem = Problem(
        ["p_t + q_x = 0", "q_t + p_x = 0"],
        {"p": "exp(-x^2)", "q": 0},
        domain={"x": [-6, 6]},
        boundary=["p + q = 0 at x = -6", "p - q = 0 at x = 6"],
    )
    x = 12 * X - 6
    truth = (np.exp(-((x - 6.5) ** 2)) + np.exp(-((x + 6.5) ** 2))) / 2
    close(sobspec.solve(problem, 6.5, snapshots=1)["p"](x), truth)


def test_a_wall_without_flux_keeps_the_mass():
    problem = Problem("p_t = p_xx + p_x", "exp(-x^2)", domain=HALF, boundary="p_x + p = 0 at x = 0")
    solution = sobspec.solve(problem, 100, snapshots=2, checks={"mass": "conserved"})
    assert solution.checks["mass"]
    close(solution(20 * X), np.pi**0.5 / 2 * np.exp(-20 * X))


@pytest.mark.parametrize(
    ("condition", "rate"), [("u = 0", -(np.pi**2) / 4), ("u_x = 3*tanh(3)*u", 9)]
)
def test_the_certificate_includes_the_boundary_terms(condition, rate):
    """Without them an edge that feeds the solution would be certified to let it decay."""
    conditions = ["u_x = 0 at x = 0", f"{condition} at x = 1"]
    problem = Problem("u_t = u_xx", "1 - x^2", domain=UNIT, boundary=conditions)
    assert sobspec.solve(problem, 0.1, snapshots=1).growth_rate == pytest.approx(rate, rel=1e-10)


def test_no_certificate_is_given_in_another_norm():
    problem = Problem("u_t = u_xx", "sin(pi*x)", domain=UNIT, boundary=FIXED)
    solution = sobspec.solve(problem, 0.1, snapshots=1, norm="H1", checks={"H1": "decays"})
    assert solution.growth_rate is None
    assert solution.checks["H1"]
    close(solution.norms["norm"][0] ** 2, (1 + np.pi**2) / 2)
