"""Many eigenvalues, interior ones, those in several dimensions, and what is said of each."""

import numpy as np
import pytest
from scipy import integrate, special
from scipy.linalg import eigh_tridiagonal

import sobspec
from sobspec import AccuracyWarning, InputError, Problem
from sobspec._api import progress

X = np.linspace(-6, 6, 241)
OSCILLATOR = Problem("E*u = -u_xx + x^2*u")
# A sech² well with the levels −16, −9, ..., across a valley with 1, 3, ..., turned by 45°.
TURNED = "(x - y)^2/2 - 20*sech((x + y)/sqrt(2))^2"


def plane(potential, **parameters):
    return Problem(f"E*u = -laplacian(u) + ({potential})*u", None, parameters, "x y")


def test_sixty_levels_of_morse_each_have_an_error_that_holds():
    solution = sobspec.eigen(Problem("E*u = -u_xx + (8000*(1 - exp(-1.5*x))^2 - 8000)*u"), 60)
    exact = -((8000**0.5 - 1.5 * (np.arange(60) + 0.5)) ** 2)
    assert solution.eigenvalues == pytest.approx(exact, rel=1e-8, abs=0)
    assert (np.abs(solution.eigenvalues - exact) < solution.eigenvalue_errors).all()
    assert solution.eigenvalue_errors.max() < 1e-7


def test_model_helium():
    potential = "-2/sqrt(x^2 + 1) - 2/sqrt(y^2 + 1) + 1/sqrt((x - y)^2 + 1)"
    problem = Problem(f"E*u = -laplacian(u)/2 + ({potential})*u", coordinates="x y")
    assert sobspec.eigen(problem, 1).eigenvalues[0] == pytest.approx(-2.2382578241, abs=1e-10)


def test_coupled_oscillators_in_space():
    potential = "x^2 + y^2 + z^2 + x^2*y^2 + y^2*z^2 + x^2*z^2"
    solution = sobspec.eigen(
        Problem(f"E*u = -laplacian(u) + ({potential})*u", None, {}, "x y z"), 2
    )
    assert list(solution.eigenvalues) == pytest.approx([3.52690934315, 6.11483794599], abs=1e-10)


def test_complex_scaling_uncovers_resonances():
    equation = "E*u = -u_xx/(2*w^2) + (((w*x)^2/2 - 0.8)*exp(-0.1*(w*x)^2) + 0.8)*u"
    solution = sobspec.eigen(Problem(equation, None, {"w": "exp(0.3*i)"}), 2, near="1.4 - 0.1*i")
    exact = [1.4209709511 - 5.826663e-5j, 2.1271970727 - 0.0154473188j]
    assert list(solution.eigenvalues) == pytest.approx(exact, abs=2e-10)
    assert "continuous spectrum" in " ".join(repr(solution).split())


@pytest.mark.parametrize(
    ("equation", "near", "exact"),
    [
        ("E*u = -u_xx + x^2*u", 400.4, [401, 399, 403]),
        ("E*u = -u_xx + x^2*u", 5, [5, 3, 7]),
        ("E*u = -u_xx + x^2*u", -100, [1, 3, 5]),
        ("E*u = u_xx - x^2*u", -10.2, [-11, -9, -13]),
        ("E*u = -u_xx - 30*sech(x)^2*u", -0.2, [-1, -4, -9]),
        ("u_t = u_xx + dx(x*u)", -4.2, [-4, -5, -3]),
        ("i*u_t = x^2*u - u_xx", -8.5j, [-9j, -7j, -11j]),
        ("E*u = 1e-20*(-1e-18*u_xx + (x/1e-9)^2*u)", 20.5e-20, [21e-20, 19e-20, 23e-20]),
    ],
)
def test_the_nearest_eigenvalues_come_in_order_of_distance(equation, near, exact):
    solution = sobspec.eigen(Problem(equation), 3, near=near)
    assert list(solution.eigenvalues) == pytest.approx(exact, rel=1e-8, abs=0)


def test_a_target_finds_the_levels_of_a_well_that_holds_no_low_one():
    problem = Problem(("E*u = -u_xx + x^2*u", "E*v = -v_xx + (20.5 + (x - 18)^2)*v"))
    solution = sobspec.eigen(problem, 3, near=31.3)
    assert list(solution.eigenvalues) == pytest.approx([31.5, 31, 33], rel=1e-8)


def test_interior_eigenvalues_without_a_matrix():
    solution = sobspec.eigen(plane(TURNED), 2, near=-10.8, tolerance=1e-6)
    assert list(solution.eigenvalues) == pytest.approx([-11, -9], rel=1e-6)


def test_quasi_bound_states_need_a_target():
    problem = Problem("E*u = -u_xx/2 + (x^2/2 - 0.01*x^3)*u")
    # Rayleigh–Schrödinger's series, whose next term is 3e-10.
    exact = 0.5 - 11 / 8 * 1e-4 - 465 / 32 * 1e-8
    assert sobspec.eigen(problem, 1, near=0.4).eigenvalues[0] == pytest.approx(exact, abs=1e-9)
    with pytest.warns(AccuracyWarning, match=r"no lowest value.*eigen\.near"):
        assert not len(sobspec.eigen(problem, 1, basis={"max_size": 96}))


def test_a_target_beyond_a_pinned_basis_gives_no_other_level_in_its_place():
    with pytest.warns(AccuracyWarning, match="0 of the 1 "):
        sobspec.eigen(OSCILLATOR, 1, near=301, basis={"size": 64})


@pytest.mark.parametrize("near", ["x", "1/0", [1, 2], float("nan")])
def test_a_target_is_a_number(near):
    with pytest.raises(InputError, match=r"eigen\.near"):
        sobspec.eigen(OSCILLATOR, near=near)


def test_a_good_eigenvalue_is_kept_and_its_eigenfunction_flagged():
    problem = Problem("E*u = -u_xx - 12*sech(x)^2*u")
    with pytest.warns(AccuracyWarning) as caught:
        solution = sobspec.eigen(problem, 3, basis={"family": "hermite", "size": 64})
    assert list(solution.eigenvalues) == pytest.approx([-9, -4], rel=1e-8)
    assert solution[1].error_estimate > 1e-8 and not solution.resolved
    short, flagged = (str(warning.message) for warning in caught)
    assert "2 of the 3" in short and "number 2 is -" in short
    value, error = map(float, short.rstrip(".").rpartition(" is ")[2].split(" ± "))
    assert abs(value + 1) < error < 1e-4
    assert "meet the tolerance, but eigenfunction" in flagged


def test_a_search_for_more_bound_states_than_there_are_ends_in_a_small_basis():
    with pytest.warns(AccuracyWarning, match="2 of the 4 .*continuous"):
        solution = sobspec.eigen(Problem("E*u = -u_xx - 6*sech(x)^2*u"))
    assert list(solution.eigenvalues) == pytest.approx([-4, -1], rel=1e-8)
    assert solution.size < 600


def test_the_target_and_the_errors_are_saved(tmp_path):
    config = {"equation": "i*u_t = x^2*u - u_xx", "eigen": {"count": 2, "near": "-8.5*i"}}
    solution = sobspec.run(config, output=tmp_path / "run.h5")
    loaded = sobspec.load(tmp_path / "run.h5")
    assert list(loaded.eigenvalues) == pytest.approx([-9j, -7j])
    assert list(loaded.to_xarray().eigenvalue_errors) == list(solution.eigenvalue_errors)
    assert "their errors" in repr(loaded)


def test_a_long_search_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    sobspec.eigen(OSCILLATOR, 3, progress=True)
    assert "functions: 3 of 3 converged" in capsys.readouterr().err


def test_a_gridded_potential_of_high_rank(tmp_path):
    axis = np.linspace(-7, 7, 201)
    x, y = np.ix_(axis, axis)
    np.savez(
        tmp_path / "v.npz", x=axis, y=axis, V=(x - y) ** 2 / 2 - 20 / np.cosh((x + y) / 2**0.5) ** 2
    )
    solution = sobspec.run(
        {
            "equation": "E*u = -laplacian(u) + V*u",
            "coordinates": ["x", "y"],
            "parameters": {"V": {"file": tmp_path / "v.npz"}},
            "eigen": {"count": 2},
            "tolerance": 1e-6,
        }
    )
    assert list(solution.eigenvalues) == pytest.approx([-15, -13], rel=1e-6)


def test_a_wall_that_overflows_in_the_plane():
    solution = sobspec.eigen(plane("25*(exp(-2*x) - 2*exp(-x) + y^2)"), 3)
    assert list(solution.eigenvalues) == pytest.approx([-15.25, -7.25, -5.25], rel=1e-8)


def test_a_round_wall_that_overflows():
    def lowest(cells):  # by finite volumes in the radius, to second order
        h = 3.2 / cells
        r = h * (np.arange(cells) + 0.5)
        coupling = -(r[1:] - h / 2) / np.sqrt(r[1:] * r[:-1]) / h**2
        return eigh_tridiagonal(2 / h**2 + np.exp(r * r), coupling, True, "i", (0, 0))[0]

    solution = sobspec.eigen(plane("exp(x^2 + y^2)"), 1, tolerance=1e-6)
    assert solution.eigenvalues[0] == pytest.approx((4 * lowest(800) - lowest(400)) / 3, rel=1e-6)


def test_a_source_that_reaches_into_a_wall():
    def slope(x, y):
        return np.array([y[1], np.exp(x**4) * y[0] - np.exp(-x * x)])

    mesh = np.linspace(0, 2.1, 400)
    exact = integrate.solve_bvp(
        slope, lambda a, b: [a[1], b[0]], mesh, np.zeros((2, 400)), tol=1e-8, max_nodes=10**5
    )
    solution, x = sobspec.steady(Problem("0 = u_xx - exp(x^4)*u + exp(-x^2)")), mesh[:350]
    assert solution(x) == pytest.approx(exact.sol(x)[0], abs=1e-8 * solution(0))


@pytest.mark.parametrize("drift", ["dx(x^3*u)", "x^3*u_x + 3*x^2*u"])
def test_levy_flights_in_a_quartic_well(drift):
    solution = sobspec.steady(Problem(f"u_t = {drift} - fractional_laplacian(u, 0.5)"), mass=2)
    assert solution(X) == pytest.approx(2 / (np.pi * (1 - X**2 + X**4)), abs=1e-8)


def test_levy_flights_of_another_index_have_the_right_characteristic_function():
    """It solves f‴ = k^(α − 1) f, which is checked at two wave numbers."""
    solution = sobspec.steady(Problem("u_t = dx(x^3*u) - fractional_laplacian(u, 0.75)"))
    x = np.linspace(-400, 400, 40001)
    u, window = solution(x), special.erfc((np.abs(x) - 200) / 30) / 2
    for k in (0.7, 1.5):
        f, third = (np.trapezoid(u * window * g, x) for g in (np.cos(k * x), x**3 * np.sin(k * x)))
        assert third == pytest.approx(k**0.5 * f, abs=1e-5)


def test_a_steady_state_behind_growing_modes_is_found():
    solution = sobspec.steady(Problem("u_t = u_xx + (5 - x^2)*u"))
    exact = (2 * X * X - 1) * np.exp(-X * X / 2) / (2 * np.pi) ** 0.5
    assert solution(X) == pytest.approx(exact, abs=1e-8)


def test_a_search_that_does_not_converge_proves_nothing():
    with pytest.raises(InputError, match=r"did not converge\. There may still be one"):
        sobspec.steady(Problem("u_t = u_xx"), basis={"max_size": 128})


def test_a_steady_state_in_the_plane_under_a_drift_that_does_not_separate():
    energy = "(x^2 + y^2)/2 + cos(x + y)/2"
    problem = Problem("p_t = laplacian(p) + dx(dx(V)*p) + dy(dy(V)*p)", None, {"V": energy}, "x y")
    x, y = np.ix_(X, X)
    exact = np.exp(-(x * x + y * y) / 2 - np.cos(x + y) / 2)
    exact /= exact.sum() * (X[1] - X[0]) ** 2
    assert sobspec.steady(problem, tolerance=1e-6)(x, y) == pytest.approx(exact, abs=2e-7)


def test_the_zero_mode_of_a_kink_is_not_lost_to_its_double():
    kink = Problem(["E*a = -b_x + 3*tanh(x)*b", "E*b = a_x + 3*tanh(x)*a"])
    solution = sobspec.eigen(kink, 5, near=0)
    assert solution.eigenvalues == pytest.approx([0, -(5**0.5), 5**0.5, -(8**0.5), 8**0.5])


def test_a_first_order_system_in_si_units():
    equations = ["E*a = -i*v*b_x + i*D*tanh(x/L)*b", "E*b = -i*v*a_x - i*D*tanh(x/L)*a"]
    solution = sobspec.eigen(
        Problem(equations, None, {"v": 1e-28, "D": 1e-20, "L": 1e-8}), 1, near=0
    )
    assert solution.eigenvalues == pytest.approx([0], abs=1e-30)
    state = solution[0]["a"]
    assert abs(state(1e-8) / state(0)) == pytest.approx(1 / np.cosh(1), rel=1e-7)


def test_the_fastest_mode_of_a_shear_layer():
    """Michalke's growth rate for U = tanh x is 0.1897, at the wave number 0.4446."""
    rayleigh = "c*(u_xx - k^2*u) = tanh(x)*(u_xx - k^2*u) + 2*tanh(x)*sech(x)^2*u"
    solution = sobspec.eigen(Problem(rayleigh, None, {"k": 0.4446}), 1, near=0.4j)
    assert 0.4446 * solution.eigenvalues == pytest.approx([0.1897j], abs=5e-5)


def test_a_distant_absorber_gives_a_level_its_width():
    problem = Problem("E*u = -u_xx - (0.2*1.2*sech(x)^2 + 1e-3*i*exp(-(x - 20)^2))*u")
    x = np.linspace(-150, 150, 6001)
    density = np.cosh(x) ** -0.4
    width = 1e-3 * (density @ np.exp(-((x - 20) ** 2))) / density.sum()  # to first order
    assert sobspec.eigen(problem, 1).eigenvalues.imag == pytest.approx([-width], rel=1e-3)


def test_many_levels_of_a_distant_well_take_a_small_basis():
    solution = sobspec.eigen(Problem("E*u = -u_xx + (x - 1e4)^2*u"), 12)
    assert solution.eigenvalues == pytest.approx(2 * np.arange(12) + 1, rel=1e-8)
    assert solution.size < 200


def test_a_well_in_space_that_does_not_separate():
    well = "E*u = -laplacian(u) - 30/(1 + ({})/4)^2*u"
    ball = Problem(well.format("r^2"), coordinates="r", domain={"r": {"radial": 3}})
    space = Problem(well.format("x^2 + y^2 + z^2"), coordinates="x y z")
    found = sobspec.eigen(space, 1, tolerance=1e-6).eigenvalues
    assert found == pytest.approx(sobspec.eigen(ball, 1).eigenvalues, rel=1e-6)


def test_an_unknown_without_derivatives_is_not_taken_for_the_eigenvalue():
    """Equatorial waves that are uniform along the equator have the frequencies √(2n + 1)."""
    waves = Problem(["E*v = -i*x*u - i*p_x", "E*u = i*x*v", "E*p = -i*v_x"])
    assert sobspec.eigen(waves, 2, near=1.9).eigenvalues == pytest.approx([3**0.5, 5**0.5])


def test_a_resonance_in_the_plane():
    equation = "E*u = -laplacian(u)/w^2 + (20*sech(w*x)^2 + (w*y)^2)*u"
    problem = Problem(equation, None, {"w": "exp(0.5*i)"}, "x y")
    found = sobspec.eigen(problem, 1, near=20 - 4j, tolerance=1e-2).eigenvalues
    assert found == pytest.approx([1 + (19.75**0.5 - 0.5j) ** 2], rel=1e-4)
