"""Linear equations with a kernel or a symbol, against their Fourier integrals."""

import numpy as np
import pytest
from numpy import exp, pi, sqrt
from scipy import integrate, special

import sobspec
from sobspec import Problem

X = np.linspace(-12, 12, 49) + 0.013
PLANE = {"coordinates": ["x", "y"]}
BALL = {"coordinates": ["r"], "domain": {"r": {"radial": 3}}}


def close(values, truth, tolerance):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


def filtered(factor, x=X, kinks=()):
    """exp(−x²) with each wave multiplied by factor(k), by adaptive quadrature."""
    return integrate.quad_vec(
        lambda k: factor(k) * exp(1j * k * x - k * k / 4) / (2 * sqrt(pi)),
        *(-13, 13),
        epsabs=1e-13,
        points=(0, *kinks),
    )[0]


RATES = {
    "u_t = convolve(exp(-x^2), u) - u": lambda k: sqrt(pi) * exp(-k * k / 4) - 1,
    "u_t = convolve(exp(-abs(x))/2, u) - u": lambda k: 1 / (1 + k * k) - 1,
    "u_t = -multiplier(sqrt(1 + kx^2), u)": lambda k: -sqrt(1 + k * k),
    "i*u_t = multiplier(sqrt(1 + kx^2), u)": lambda k: -1j * sqrt(1 + k * k),
    "u_t = convolve((x > 0)*exp(-x), u)": lambda k: 1 / (1 + 1j * k),
    "u_t = convolve(abs(x) < 1, u)": lambda k: 2 * np.sinc(k / pi),
    "u_t = convolve(1/(1 + x^2), u)": lambda k: pi * exp(-abs(k)),
    "u_t = convolve(t*exp(-x^2), u)": lambda k: sqrt(pi) * exp(-k * k / 4) / 2,
    "u_t = -multiplier(abs(kx) + kx^2, u)": lambda k: -abs(k) - k * k,
    "u_t = -multiplier(tanh(kx)/kx, u_x)": lambda k: -1j * np.tanh(k),
    "u_t = u_xx + convolve(exp(-abs(x))/sqrt(abs(x)), u)": lambda k: (
        2 * sqrt(pi) * ((1 + 1j * k) ** -0.5).real - k * k
    ),
}


@pytest.mark.parametrize("equation", RATES)
def test_kernels_and_symbols(equation):
    solution = sobspec.solve(Problem(equation, "exp(-x^2)"), 1, snapshots=1)
    assert solution.resolved
    close(solution(X), filtered(lambda k: exp(RATES[equation](k))), 1e-8)


@pytest.mark.parametrize("family", ["hermite", "fourier"])
@pytest.mark.parametrize("equation", [*RATES][:1] + [*RATES][3:4])
def test_in_other_families(equation, family):
    problem = Problem(equation, "exp(-x^2)")
    solution = sobspec.solve(problem, 1, snapshots=1, basis={"family": family}, tolerance=1e-6)
    assert solution.resolved
    close(solution(X), filtered(lambda k: exp(RATES[equation](k))), 1e-6)


def test_the_slow_tails_of_a_kink_away_from_zero_are_held():
    x = np.append(X, [20, 50, 150])
    problem = Problem("u_t = -multiplier(abs(kx^2 - 1), u)", "exp(-x^2)")
    solution = sobspec.solve(problem, 1, snapshots=1, tolerance=1e-5)
    assert solution.resolved
    close(solution(x), filtered(lambda k: exp(-abs(k * k - 1)), x, (-1, 1)), 1e-5)


def test_slow_tails_that_a_basis_lacks_count_in_the_error():
    x = np.linspace(0, 40, 81)
    problem = Problem("u_t = -multiplier(abs(kx), u)", "exp(-x^2)")
    with pytest.warns(sobspec.AccuracyWarning, match="not resolved"):
        solution = sobspec.solve(problem, 1, snapshots=1, basis={"family": "hermite", "size": 64})
    truth = sqrt(pi) * special.voigt_profile(x, sqrt(0.5), 1)
    assert 1e-3 < np.abs(solution(x) - truth).max() / truth.max() < 2 * solution.error_estimate


def test_fractional_heat_in_the_plane_gives_the_poisson_kernel():
    problem = Problem("u_t = -fractional_laplacian(u, 1/2)", "(1 + x^2 + y^2)^(-3/2)", **PLANE)
    solution = sobspec.solve(problem, 2, snapshots=1, tolerance=1e-4)
    x, y = np.ix_(*[np.append(X, [30, 100])] * 2)
    assert solution.resolved
    close(solution(x, y), 3 / (9 + x * x + y * y) ** 1.5, 1e-4)


def test_a_symbol_on_a_radius():
    """In space, r u obeys the same equation on the line."""
    solution = sobspec.solve(
        Problem("u_t = -multiplier(sqrt(1 + kr^2), u)", "exp(-r^2)", **BALL), 1
    )
    r = X[X > 0]
    close(solution(r), filtered(lambda k: -0.5j * k * exp(-sqrt(1 + k * k)), r) / r, 1e-8)


def test_on_a_period_a_kernel_acts_with_all_its_images():
    equation = "u_t = convolve(exp(-abs(x))/2, u) + inverse_laplacian(u)"
    problem = Problem(equation, "1 + cos(2*x)", domain={"x": {"periodic": [0, "2*pi"]}})
    close(sobspec.solve(problem, 1)(X), np.e + np.cos(2 * X) * exp(1 / 5 - 1 / 4), 1e-8)


def test_a_one_sided_kernel_on_a_front():
    solution = sobspec.solve(Problem("u_t = convolve((x > 0)*exp(-x), u)", "1 + erf(x)"), 1)
    change = filtered(lambda k: 2 / sqrt(pi) * (exp(1 / (1 + 1j * k)) - np.e) / (1j * k))
    close(solution(X), np.e * (1 + special.erf(X)) + change, 1e-8)


def test_a_steady_state():
    solution = sobspec.steady(Problem("u_t = convolve(exp(-abs(x))/2, u) - 2*u + exp(-x^2)"))
    close(solution(X), filtered(lambda k: 1 / (2 - 1 / (1 + k * k))), 1e-8)


@pytest.mark.parametrize(("length", "energy"), [(1, 1), (1e-9, 1e-20)])
def test_relativistic_oscillator(length, energy):
    """In momentum space it is local: −u″ + √(1 + k²) u, here in a basis of sines."""
    equation = "E*u = m*(multiplier(sqrt(1 + (a*kx)^2), u) + (x/a)^2*u)"
    solution = sobspec.eigen(Problem(equation, parameters={"m": energy, "a": length}), count=3)
    j = np.arange(1, 300)
    sines = sqrt(2 / 300) * np.sin(np.outer(j, j) * pi / 300)
    matrix = sines * (j * pi / 32) ** 2 @ sines + np.diag(np.hypot(1, 32 * j / 300 - 16))
    close(solution.eigenvalues, energy * np.linalg.eigvalsh(matrix)[:3], 1e-8)


def test_a_factor_far_away_receives_what_a_kernel_sends():
    equation = "u_t = exp(-(x - 50)^2)*convolve(exp(-(x - 50)^2), u)"
    solution = sobspec.solve(Problem(equation, "exp(-x^2)"), 1, snapshots=1)
    close(solution(X + 50), sqrt(pi / 2) * exp(-1.5 * X * X), 1e-8)


def test_a_kernel_that_throws_the_solution_over_the_rim_is_warned_of():
    problem = Problem("u_t = convolve(exp(-(x - 50)^2), u)/20", "exp(-x^2)")
    options = {"end": 1, "snapshots": 1, "tolerance": 1e-4}
    with pytest.warns(sobspec.AccuracyWarning, match="throws .* to x = 50.*basis: fourier"):
        assert not sobspec.solve(problem, basis="hermite", **options).resolved


def test_a_box_follows_each_throw_of_a_kernel():
    problem = Problem("u_t = convolve(exp(-(x - 50)^2)/sqrt(pi), u)", "exp(-x^2)")
    solution = sobspec.solve(problem, 1, snapshots=1, basis="fourier")
    assert solution.resolved
    n = np.arange(12)
    close(solution(50.0 * n), 1 / (special.factorial(n) * sqrt(n + 1)), 1e-8)


def test_a_box_beside_a_distant_lobe_in_the_plane():
    equation = "u_t = laplacian(u) + u*convolve(exp(-(x - 25)^2 - (y + 25)^2), u)"
    problem = Problem(equation, "exp(-x^2 - y^2)", coordinates="x y")
    solution = sobspec.solve(problem, 0.25, snapshots=1, tolerance=1e-5, basis="fourier")
    close(solution(X, 0 * X), exp(-X * X / 2) / 2, 1e-5)


def tabulated(folder, equation, x, values):
    np.savetxt(folder / "table.txt", np.column_stack([x, values]))
    return {
        "equation": equation,
        "initial": "exp(-x^2)",
        "parameters": {"f": {"file": str(folder / "table.txt")}},
        "time": {"end": 1},
        "tolerance": 1e-5,
        "output": {"snapshots": 1},
    }


def test_a_table_that_starts_at_zero_is_a_one_sided_kernel(tmp_path):
    x = np.linspace(0, 25, 400)
    solution = sobspec.run(tabulated(tmp_path, "u_t = convolve(f(x), u)", x, exp(-x)))
    close(solution(X), filtered(lambda k: exp(1 / (1 + 1j * k))), 1e-5)


def test_a_tabulated_dispersion_relation(tmp_path):
    k = np.linspace(0, 12, 400)
    solution = sobspec.run(tabulated(tmp_path, "i*u_t = multiplier(f(abs(kx)), u)", k, k * k))
    assert solution.resolved
    close(solution(X), exp(-X * X / (1 + 4j)) / sqrt(1 + 4j), 1e-5)


def test_waves_beyond_a_table_are_warned_of(tmp_path):
    k = np.linspace(-4, 4, 100)
    config = tabulated(tmp_path, "u_t = -multiplier(f(kx), u)", k, k * k) | {"tolerance": 1e-3}
    with pytest.warns(sobspec.AccuracyWarning, match="beyond the table of f.* from -4 to 4"):
        assert not sobspec.run(config).resolved


def test_a_table_for_half_the_waves_is_refused(tmp_path):
    k = np.linspace(0, 12, 40)
    with pytest.raises(sobspec.InputError, match=r"both signs.\nWrite f\(abs\(kx\)\)"):
        sobspec.run(tabulated(tmp_path, "i*u_t = multiplier(f(kx), u)", k, k * k))


def test_a_python_function_is_a_kernel():
    problem = Problem("u_t = convolve(K, u)", "exp(-x^2)", parameters={"K": lambda x: exp(-x * x)})
    close(sobspec.solve(problem, 1)(X), filtered(lambda k: exp(sqrt(pi) * exp(-k * k / 4))), 1e-8)


def test_the_users_names_shadow_the_new_ones():
    problem = Problem(
        "u_t = kx*u_xx + convolve*u", "exp(-x^2)", parameters={"kx": 2, "convolve": 1}
    )
    close(sobspec.solve(problem, 1)(X), np.e / 3 * exp(-X * X / 9), 1e-8)


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("convolve(1/abs(x), u)", "not integrable at 0"),
        ("u*convolve(exp(x^2), u)", "grows too fast"),
        ("convolve(exp(-x^2)/abs(x - 1), u)", "too singular"),
        ("u*multiplier(1/kx^2, u)", "symbol .* is not integrable at 0"),
        ("inverse_laplacian(u)", "does not fall off"),
        ("convolve(sqrt(x)*exp(-x^2), u)", "is not a number at"),
        ("convolve(u, u)", "kernel in convolve holds u"),
        ("convolve(exp(-t*x^2), u)", "depends on t"),
        ("multiplier(x, u)", "depends on x"),
        ("multiplier(k^2, u)", "symbol is written in kx"),
        ("multiplier(kx^2, u)", "ill-posed"),
    ],
)
def test_refusals(term, cause):
    with pytest.raises(sobspec.InputError, match=cause):
        sobspec.solve(Problem(f"u_t = {term}", "exp(-x^2)"), 1)


def test_a_multiplier_that_is_switched_on():
    problem = Problem("u_t = -(t > 1)*fractional_laplacian(u, 1/2)", "1/(1 + x^2)")
    close(sobspec.solve(problem, 2, snapshots=1)(X), 2 / (4 + X * X), 1e-8)
