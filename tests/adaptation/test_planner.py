"""The planner's choices, and a family that is added from outside."""

import numpy as np
import pytest

import sobspec
from sobspec import _config
from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._bases import catalogue
from sobspec._bases.fitting.movable import Movable, Proposal
from sobspec._bases.fitting.phase_space import disc_around
from sobspec._bases.hermite import HERMITE
from sobspec._equations.model import Model
from sobspec._equations.survey import Survey
from sobspec._galerkin.norms import L2

LEVEL = 1e-9
UNITS = [1e-6, 1.0, 1e13]


def planned(equation, initial="exp(-x^2)", options=(), **arguments):
    """The planner of a problem, and its initial value."""
    problem = sobspec.Problem(equation, initial=initial, **arguments)
    settings = _config.job(problem, {"time": {"end": 1}, **dict(options)}).settings
    data = Data(Survey(problem.initial, problem.coordinates, "initial"))
    return Planner(Model(problem, 0.0, 1.0), settings, L2, data.survey.real), data


def names(planner, axis=0):
    return [family.name for family in planner.options(axis)]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("formula", "exact", "family"),
    [
        ("exp(-z^2)", lambda z: np.exp(-(z**2)), "hermite"),
        ("exp(-z^2 + 40*i*z + 9*i*z^2)", lambda z: np.exp(40j * z + (9j - 1) * z**2), "hermite"),
        ("1/(1 + z^4)", lambda z: 1 / (1 + z**4), "laguerre"),
    ],
)
def test_a_small_frame_holds_the_data_in_any_units(formula, exact, family, unit):
    initial = formula.replace("z", "((x - 7*L)/L)")
    planner, data = planned("i*u_t = -u_xx", initial, parameters={"L": unit})
    series = data.fit(planner, LEVEL)
    (frame,), z = series.space, np.linspace(-30, 30, 1201)
    kept = series.coefficients[0, frame.family.window(frame.size, series.coefficients.shape[1])]
    assert frame.family.name == family
    assert frame.size <= 96
    assert np.abs(frame.evaluate(kept, (z + 7) * unit) - exact(z)).max() < 3 * LEVEL


@pytest.mark.parametrize("unit", [1e-12, *UNITS])
@pytest.mark.parametrize("size", [1e-20, 1e20])
def test_heavy_tails_need_coefficients_with_limits_in_any_units(unit, size):
    def families(coefficient):
        equation = f"u_t = u_xx - c*{coefficient.replace('z', '(x/L)')}*u"
        return names(planned(equation, parameters={"L": unit, "c": size})[0])

    for bounded in ("tanh(z)", "sech(z)^2", "1/sqrt(1 + z^2)", "sin(z)/z", "exp(-z^2)*cos(z)"):
        assert families(bounded) == ["hermite", "laguerre"], bounded
    for restless in ("cos(z)", "sqrt(1 + z^2)", "log(1 + z^2)", "cosh(z)", "z^2"):
        assert families(restless) == ["hermite"], restless


@pytest.mark.parametrize("unit", UNITS)
def test_each_axis_is_judged_by_itself(unit):
    equation = "u_t = u_xx + u_yy - sqrt(1 + (x/L)^2*exp(-(y/L)^2))*u"
    planner, _ = planned(
        equation, "exp(-x^2 - y^2)", coordinates=["x", "y"], parameters={"L": unit}
    )
    assert names(planner, 0) == ["hermite"]
    assert names(planner, 1) == ["hermite", "laguerre"]


def test_a_steep_rational_absorber_has_limits():
    assert names(planned("u_t = u_xx - x^12/(1 + x^12)*u")[0]) == ["hermite", "laguerre"]


def test_a_coefficient_that_is_switched_on_late_counts():
    assert names(planned("u_t = u_xx - tanh(x*(t > 0.9))*x*u")[0]) == ["hermite"]


def test_a_coefficient_that_overflows_far_away_gets_a_family_that_stays_near():
    # u = sech(x) is steady: the potential is 1 − 2 sech², written as a quotient of overflows.
    problem = sobspec.Problem("u_t = u_xx - (sinh(x)^2 - 1)/cosh(x)^2*u", initial="sech(x)")
    solution, x = sobspec.solve(problem, end=1, tolerance=1e-6), np.linspace(-20, 20, 81)
    assert np.abs(solution(x) - 1 / np.cosh(x)).max() < 1e-6


def test_a_coefficient_that_is_not_finite_is_quoted_by_the_part_at_fault():
    problem = sobspec.Problem("2*u_t = u_xx - 3*cos(x)*sqrt(x - 2)*u", initial="exp(-x^2)")
    with pytest.raises(sobspec.InputError, match=r": sqrt\(x - 2\), in a coefficient, is not"):
        sobspec.solve(problem, end=1)


def test_a_nonlocal_equation_gets_heavy_tails():
    assert names(planned("u_t = -fractional_laplacian(u, 0.5)")[0]) == ["laguerre"]


def test_what_is_pinned_stays():
    options = {"basis": {"family": "laguerre", "center": 0.25}}
    planner, data = planned("u_t = u_xx", "exp(-(x - 1)^2)", options)
    frame, misfit = planner.fit(0, data.profiles[0], LEVEL, 0)
    assert (frame.family.name, frame.center) == ("laguerre", 0.25)
    assert misfit <= 3 * LEVEL


def test_a_planner_that_holds_more_is_a_copy():
    planner, data = planned("u_t = u_xx - x^2*u")
    wider = planner.holding(planned("u_t = u_xx", "exp(-(x - 30)^2)")[1].profiles)
    assert wider.fit(0, data.profiles[0], LEVEL, 0).frame.center == pytest.approx(15, abs=0.5)
    assert planner.fit(0, data.profiles[0], LEVEL, 0).frame.center == pytest.approx(0, abs=0.5)


def test_a_limited_planner_is_a_copy_and_owns_up_to_its_misfit():
    planner, data = planned("u_t = u_xx - x^2*u", "sech(x)")
    frame, misfit = planner.limited_to(24).fit(0, data.profiles[0], LEVEL, 0)
    assert frame.size == 24
    assert 1e-5 < misfit < 0.1
    assert planner.fit(0, data.profiles[0], LEVEL, 0).misfit <= 3 * LEVEL


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("formula", "jumps"),
    [
        ("abs(z - 3) < 1", True),
        ("exp(-z^2)*(1 + 1e-3*sign(z - 0.3))", True),
        ("exp(-abs(z))", False),
        ("exp(-z^2)*tanh(1e6*z)", False),
    ],
)
def test_jumps_are_told_from_kinks_and_fronts(formula, jumps, unit):
    _, data = planned("u_t = u_xx", formula.replace("z", "(x/L)"), parameters={"L": unit})
    assert data.jumps() is jumps


class Reflected(Movable):
    """The functions h_j(−y). It gives what is abstract, and claims to be cheap."""

    name, real, cost = "reflected", True, 0.25

    def derivative(self, n):
        return HERMITE.derivative(n) * -1.0

    def monomial(self, power, order, n):
        return HERMITE.monomial(power, order, n) * (-1.0) ** (power + order)

    def integrals(self, n):
        return HERMITE.integrals(n)

    def values(self, y, n):
        return HERMITE.values(-y, n)

    def nodes(self, q):
        return HERMITE.nodes(q)

    def edges(self, n):
        return HERMITE.edges(n)

    def place(self, profile, request):
        frame = disc_around(self, profile, request)
        return frame and Proposal(frame, 0.6 * frame.size)

    def rough_scale(self, size, reach, width):
        return 2 * reach / size**0.5


def test_a_family_from_outside_is_chosen_moved_and_stored(monkeypatch, tmp_path):
    monkeypatch.setitem(catalogue.MOVABLE, "reflected", Reflected())
    # Two Gaussians drift apart, spread and decay, each by the Ornstein–Uhlenbeck kernel.
    initial = "exp(-(x - 9)^2) + 2*exp(-(x + 6)^2)"
    problem = sobspec.Problem("u_t = u_xx - dx(x*u)", initial=initial)
    sobspec.solve(problem, end=0.5, tolerance=1e-8, output=tmp_path / "run.h5")
    solution, x = sobspec.load(tmp_path / "run.h5"), np.linspace(-25, 30, 200)
    stretch = np.exp(0.5)
    spread = 3 * stretch**2 - 2
    bumps = [np.exp(-((x - center * stretch) ** 2) / spread) for center in (9, -6)]
    assert solution.resolved
    assert np.abs(solution(x) - (bumps[0] + 2 * bumps[1]) / spread**0.5).max() < 1e-8
    frames = [snapshot.space[0] for snapshot in solution._record.snapshots()]
    assert {frame.family.name for frame in frames} == {"reflected"}
    assert frames[-1].scale > frames[0].scale
