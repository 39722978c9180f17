"""Eigenvalues and steady states."""

import closed_forms as forms
import numpy as np
import pytest
import stationary_problems
from scipy import special

import sobspec
from sobspec import InputError, Problem

X = np.linspace(-8, 8, 1601)
ODD = np.array([1, 3, 5, 7])
SPECTRA = {
    "E*u = -u_xx + x^4*u": [1.0603620904841829, 3.7996730298013942, 7.4556979379867384],
    "E*u = -u_xx/2 - 6*sech(x)^2*u": [-4.5, -2, -0.5],
    "E*u = -u_xx/2 + 8*(1 - exp(-x))^2*u": [1.875, 4.875, 6.875, 7.875],
    "p_t = dx((x^3 - x)*p) + 0.1*p_xx": [0, -0.0335452873, -0.9273721026, -1.6802637674],
    "E*u = -u_xx + (x - 800)^2*u": ODD,
    "E*u = -u_xx + 1e16*x^2*u": 1e8 * ODD,
    "E*u = -u_xx + i*x^2*u": np.exp(0.25j * np.pi) * ODD,
    "E*u = -u_xx + 10*u_x + x^2*u": 25 + ODD,
    "E*u = x^2*u - u_xx": 2 * np.arange(40) + 1,
    "E*sech(x)^2*u = u - u_xx": [2, 6, 12],
    "E*u = -u_xx + min(x^2, (x - 40)^2 + 0.5)*u": [1, 1.5, 3, 3.5],
    "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 15)^2)*u": [-4.5, -3.125, -2],
    "p_t = dx(tanh(x)*p) + p_xx": [0],
    ("E*u = -u_xx + x^2*u + v/2", "E*v = -v_xx + x^2*v + u/2"): [0.5, 1.5, 2.5, 3.5],
}


@pytest.mark.parametrize("equation", SPECTRA, ids=str)
def test_eigenvalues(equation):
    exact = SPECTRA[equation]
    solution = sobspec.eigen(Problem(equation), count=len(exact))
    assert solution.eigenvalues == pytest.approx(exact, rel=1e-9, abs=1e-8)


def test_eigenfunctions_are_normalised_hermite_functions():
    for n, state in enumerate(sobspec.eigen(Problem("E*u = -u_xx + x^2*u"), count=4)):
        size = (2**n * special.factorial(n) * np.pi**0.5) ** 0.5
        exact = special.eval_hermite(n, X) * np.exp(-X * X / 2) / size
        assert state(X) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("potential", "bound"), [("-6*sech(x)^2", [-4.5, -2, -0.5]), ("sech(x)", []), ("x", [])]
)
def test_the_continuum_is_not_reported(potential, bound):
    problem = Problem(f"E*u = -u_xx/2 + ({potential})*u")
    with pytest.warns(sobspec.AccuracyWarning, match=f"{len(bound)} of the 5 .*continuous"):
        solution = sobspec.eigen(problem, count=5, basis={"max_size": 256})
    assert not solution.resolved
    assert solution.eigenvalues == pytest.approx(bound, abs=1e-8)


def test_a_continuum_that_reaches_the_steady_state_does_not_hide_it():
    problem = Problem("p_t = dx(5*tanh(x)*p) + p_xx")  # a whole parabola of rates belongs to it
    with pytest.warns(sobspec.AccuracyWarning, match="1 of the 4 "):
        solution = sobspec.eigen(problem, count=4, tolerance=1e-10, basis={"max_size": 192})
    assert list(solution.eigenvalues) == pytest.approx([0], abs=1e-8)


def gibbs(energy):
    return np.exp(-energy) / np.trapezoid(np.exp(-energy), X)


@pytest.mark.parametrize(
    ("equation", "mass", "exact"),
    [
        ("p_t = dx(x*p) + p_xx", 3, 3 * gibbs(X * X / 2)),
        ("0 = -dx(x*p) - p_xx", 1, gibbs(X * X / 2)),
        ("p_t = dx((x^3 - x + 0.1)*p) + 0.1*p_xx", 1, gibbs(2.5 * X**4 - 5 * X * X + X)),
        ("p_t = dx(x*p) - fractional_laplacian(p, 0.5)", np.pi, 1 / (1 + X * X)),
        ("p_t = dx(tanh(x)*p) + p_xx", np.pi, forms.sech(X)),
        ("p_t = dx(sinh(x)*p) + p_xx", 1, gibbs(np.cosh(X))),
        ("0 = u_xx - u + 2*sech(x)^3", None, forms.sech(X)),
    ],
)
def test_steady_states(equation, mass, exact):
    solution = sobspec.steady(Problem(equation), mass=mass)
    assert solution(X) == pytest.approx(exact, abs=1e-8 * exact.max())


@pytest.mark.parametrize(
    ("task", "equation", "message"),
    [
        (sobspec.eigen, "E*u = u_xx - x^2*u", "no first one.*sign"),
        (sobspec.eigen, "E*u = -u_xx + u^3", "linear"),
        (sobspec.eigen, "E^2*u = -u_xx + x^2*u", "not linear in the eigenvalue"),
        (sobspec.steady, "u_t = u_xx - dx(x*u)", "no steady state"),
        (sobspec.steady, "u_t = u_xx - x^2*u", "no steady state.*rate 1"),
        (sobspec.steady, "p_t = dx((x^3 - x + 0.01)*p) + 0.004*p_xx", "exchange too slowly"),
        (sobspec.steady, "u_t = u_xx + t*dx(x*u)", "do not depend on t"),
    ],
)
def test_refused(task, equation, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        task(Problem(equation))


@pytest.mark.parametrize("unit", [1e-20, 1e-10, 1e15])
def test_eigenvalues_are_ordered_in_any_unit_of_time(unit):
    relaxing = sobspec.eigen(Problem(f"u_t = {unit}*(u_xx + dx(x*u))"), count=4)
    assert relaxing.eigenvalues / unit == pytest.approx([0, -1, -2, -3], abs=1e-8)
    turning = sobspec.eigen(Problem(f"i*u_t = {unit}*(x^2*u - u_xx)"), count=4)
    assert turning.eigenvalues / unit == pytest.approx(-1j * ODD, abs=1e-8)


WELLS = {
    "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 40)^2)*u": [-4.5, -3.125],
    "E*u = -u_xx + (abs(x) - 20)^2*u": [1, 1, 3, 3],
    ("E*u = -u_xx + x^2*u", "E*v = -v_xx + ((x - 30)^2 + 0.5)*v"): [1, 1.5, 3, 3.5],
}


@pytest.mark.parametrize("equation", WELLS, ids=str)
def test_no_eigenvalue_of_a_distant_well_is_skipped(equation):
    solution = sobspec.eigen(Problem(equation), count=len(WELLS[equation]))
    assert list(solution.eigenvalues) == pytest.approx(WELLS[equation], rel=1e-8)


@pytest.mark.parametrize(
    "equation",
    [
        "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 200)^2)*u",
        "E*u = -u_xx + x^2*((x - 200)^2 + 0.5)/(x^2 + (x - 200)^2 + 0.5)*u",
    ],
)
def test_wells_that_no_basis_spans_are_not_passed_off_as_one(equation):
    with pytest.warns(sobspec.AccuracyWarning, match="0 of the 2 .*beyond the reach"):
        solution = sobspec.eigen(Problem(equation), count=2, basis={"max_size": 192})
    assert not solution.resolved


def test_a_multiple_eigenvalue_may_be_cut_by_the_count():
    problem = Problem("E*u = -laplacian(u) + (x^2 + y^2)*u", coordinates=("x", "y"))
    solution = sobspec.eigen(problem, count=4)
    assert list(solution.eigenvalues) == pytest.approx([2, 4, 4, 6], rel=1e-8)
    assert "eigenvalues 3 to 5 agree" in repr(solution)


def test_close_eigenvalues_are_kept_and_their_eigenfunctions_flagged():
    problem = Problem("p_t = dx((x^3 - x)*p) + 0.014*p_xx")
    with pytest.warns(sobspec.AccuracyWarning, match="eigenfunctions 0, 1 .*Rounding"):
        solution = sobspec.eigen(problem, count=2)
    kramers = 2**0.5 / np.pi * np.exp(-0.25 / 0.014)  # to leading order in the diffusion
    assert list(solution.eigenvalues) == pytest.approx([0, -kramers], abs=0.05 * kramers)


def test_eigenvalues_end_where_their_condition_numbers_pass_the_tolerance():
    with pytest.warns(sobspec.AccuracyWarning) as caught:
        solution = sobspec.eigen(Problem("E*u = -u_xx + i*x^2*u"), count=30)
    assert "far from normal" in str(caught[0].message)
    count = len(solution.eigenvalues)
    assert 15 <= count <= 25  # the condition number of the n-th is about 2.4^n/10
    exact = np.exp(0.25j * np.pi) * (2 * np.arange(count) + 1)
    assert solution.eigenvalues == pytest.approx(exact, rel=1e-8)


def test_a_lattice_finer_than_the_basis_counts_as_error():
    """To first order it multiplies the Gaussian by 1 − 0.5 cos(30x)/900."""
    problem = Problem("E*u = -u_xx + (x^2 + 0.5*cos(30*x))*u")
    basis = {"family": "hermite", "size": 32, "scale": 1, "center": 0}
    with pytest.warns(sobspec.AccuracyWarning, match="0 of the 1 "):
        sobspec.eigen(problem, count=1, tolerance=1e-4, basis=basis)


def test_a_band_of_wave_numbers_that_is_too_narrow_counts_as_error():
    problem = Problem("E*u = -u_xx - 6*sech(x)^2*u")  # within the band, −2.85 in place of −4
    with pytest.warns(sobspec.AccuracyWarning, match="0 of the 1 "):
        sobspec.eigen(problem, count=1, tolerance=0.1, basis={"family": "legendre", "size": 32})


def test_a_steady_state_shared_between_deep_wells_has_an_estimate_that_holds():
    problem = Problem("p_t = dx((x^3 - x + 0.01)*p) + 0.01*p_xx")
    with pytest.warns(sobspec.AccuracyWarning, match="rounding.*wells exchange slowly"):
        solution = sobspec.steady(problem, mass=1)
    exact = gibbs((X**4 / 4 - X**2 / 2 + 0.01 * X) / 0.01)
    assert np.abs(solution(X) - exact).max() / exact.max() < solution.error_estimate < 0.05


@pytest.mark.parametrize(
    "basis", [{"family": "hermite", "scale": 0.12, "center": -0.5}, {"center": -0.5}], ids=str
)
def test_pins_stay_while_the_basis_grows_to_another_well(basis):
    problem = Problem("p_t = dx((x^3 - x + 0.02)*p) + 0.02*p_xx")
    solution = sobspec.steady(problem, tolerance=1e-5, basis=basis)
    exact = gibbs((X**4 / 4 - X**2 / 2 + 0.02 * X) / 0.02)
    assert solution(X) == pytest.approx(exact, abs=1e-5 * exact.max())
    assert "center -0.5" in repr(solution)


def test_a_narrow_well_gets_its_share_of_a_steady_state():
    problem = Problem("p_t = p_xx + dx(dx(x^2/2 - 8*exp(-(x - 6)^2/0.18))*p)")
    exact = gibbs(X**2 / 2 - 8 * np.exp(-((X - 6) ** 2) / 0.18))
    solution = sobspec.steady(problem, tolerance=1e-5)
    assert solution(X) == pytest.approx(exact, abs=1e-5 * exact.max())


def test_a_well_too_narrow_for_the_residuals_is_named():
    problem = Problem("p_t = p_xx + dx(dx(x^2/2 - 15*exp(-(x - 7)^2/0.0018))*p)")
    with pytest.warns(sobspec.AccuracyWarning, match="not resolved.*the well near x = 7,"):
        solution = sobspec.steady(problem, tolerance=1e-3)
    assert solution.error_estimate >= 1


def seeded(seeds):
    kinds = stationary_problems.KINDS
    return {
        f"{kind} {n}": stationary_problems.draw(kind, n) for kind in kinds for n in range(seeds)
    }


EASY = {name: case for name, case in seeded(4).items() if case.easy}


@pytest.mark.parametrize("name", EASY)
def test_well_conditioned_problems_meet_their_tolerance(name):
    outcome = EASY[name].outcome()
    assert outcome.resolved and outcome.error <= outcome.tolerance


@pytest.mark.parametrize("detuning", [1e-10, 1e-12])
def test_the_estimate_holds_close_to_resonance(detuning):
    energy = 3 + detuning
    problem = Problem(f"-u_xx + (x^2 - {energy})*u = (1 + 1e-11*x)*exp(-x^2/2)")
    with pytest.warns(sobspec.AccuracyWarning, match="rounding.*resonance"):
        solution = sobspec.steady(problem)
    exact = (1 / (1 - energy) + 1e-11 * X / (3 - energy)) * np.exp(-X * X / 2)
    assert np.abs(solution(X) - exact).max() / np.abs(exact).max() < solution.error_estimate < 0.1
