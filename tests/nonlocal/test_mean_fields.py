"""Long-range kernels inside nonlinear terms, which must see no periodic image."""

import numpy as np
import pytest
from discretised import schrodinger_newton
from numpy import exp, pi, sqrt
from scipy import fft, special, stats

import sobspec
from sobspec import Problem

X = np.linspace(-12, 12, 49) + 0.013


def close(values, truth, tolerance):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


def in_space(r, *_):
    return -sqrt(pi) / 4 * special.erf(r) / r


def in_plane(r, *_):
    return (np.log(r * r) + special.exp1(r * r)) / 4


# Of the charge exp(−r²): the coordinates, the dimension of the radius if any, and the closed form.
FIELDS = [
    ("inverse_laplacian(u)", "xyz", 0, in_space),
    ("inverse_laplacian(u)", "r", 3, in_space),
    ("inverse_laplacian(u)", "rz", 2, in_space),
    ("convolve(-1/(4*pi*r), u)", "r", 3, in_space),
    ("inverse_laplacian(u)", "xy", 0, in_plane),
    ("inverse_laplacian(u)", "r", 2, in_plane),
    ("dx(inverse_laplacian(u))", "x", 0, lambda r, x: sqrt(pi) / 2 * special.erf(x)),
    (
        "multiplier(2/sqrt(kx^2 + ky^2), u)",
        "xy",
        0,
        lambda r, *_: sqrt(pi) * special.i0e(r * r / 2),
    ),
    ("convolve(r < 1, u)", "r", 2, lambda r, *_: pi * stats.ncx2.cdf(2, 2, 2 * r * r)),
]


@pytest.mark.parametrize(("field", "names", "radial", "truth"), FIELDS)
def test_the_field_of_a_gaussian(field, names, radial, truth):
    charge = "exp(-" + " - ".join(f"{name}^2" for name in names) + ")"
    problem = Problem(
        f"v = u*{field}",
        parameters={"u": charge},
        coordinates=list(names),
        domain={"r": {"radial": radial}} if radial else None,
    )
    points = np.abs(np.random.default_rng(0).normal(size=(len(names), 60)))
    r = np.linalg.norm(points, axis=0)
    close(sobspec.steady(problem)(*points), exp(-r * r) * truth(r, *points), 1e-8)


def test_schrodinger_newton_in_three_coordinates():
    equation = "E*u = -laplacian(u)/2 + 4*pi*inverse_laplacian(abs(u)^2)*u"
    problem = Problem(equation, coordinates=["x", "y", "z"])
    solution = sobspec.eigen(problem, mass=1, tolerance=1e-4)
    close(solution.eigenvalues, schrodinger_newton()[0], 1e-5)


def test_a_self_gravitating_packet_on_a_radius():
    """Against Yoshida's splitting of order 4 for r·u, in a sine series."""
    n, length, steps, end = 256, 40.0, 150, 3.0
    r, k = length * np.arange(1, n) / n, pi * np.arange(1, n) / length
    v, share = r * 0.4 * exp(-r * r / 4) + 0j, 1 / (2 - 2 ** (1 / 3))

    def kicked(v, h):
        charge = 4 * pi * np.abs(v) ** 2
        inside = fft.idst(fft.dst(charge / r, 1) / k**2, 1) / r
        return v * exp(0.5j * h * (inside + charge.sum() / n))

    for h in np.tile([share, 1 - 2 * share, share], steps) * end / steps:
        v = kicked(fft.idst(exp(-0.5j * h * k * k) * fft.dst(kicked(v, h), 1), 1), h)
    equation = "i*u_t = -laplacian(u)/2 + 4*pi*inverse_laplacian(abs(u)^2)*u"
    problem = Problem(equation, "0.4*exp(-r^2/4)", None, "r", domain={"r": {"radial": 3}})
    solution = sobspec.solve(problem, end, snapshots=1, tolerance=1e-6)
    assert solution.resolved
    close(solution(r), v / r, 1e-6)


@pytest.mark.parametrize("basis", ["hermite", {"family": "fourier"}])
def test_a_kernel_that_grows(basis):
    """A quadratic attraction is a linear force towards the centre of mass."""
    equation = "u_t = u_xx/10 + dx(u*dx(convolve(x^2/2, u)))"
    solution = sobspec.solve(Problem(equation, "exp(-(x - 1)^2)/sqrt(pi)"), 1, basis=basis)
    close(solution(X), stats.norm.pdf(X, 1, sqrt(0.1 + 0.4 * exp(-2))), 1e-8)


def test_a_self_gravitating_sheet_is_steady():
    equation = "u_t = u_xx + dx(u*dx(convolve(abs(x), u)))"
    solution = sobspec.steady(Problem(equation, "exp(-x^2)/sqrt(pi)"))
    close(solution(X), 1 / (4 * np.cosh(X / 2) ** 2), 1e-8)


def test_keller_segel_obeys_its_virial_identity():
    """In the plane the second moment grows at the rate 4M(1 − M/8π), and here M = 4π."""
    problem = Problem(
        "u_t = laplacian(u) + dx(u*dx(c)) + dy(u*dy(c))",
        "4*exp(-x^2 - y^2)",
        parameters={"c": "inverse_laplacian(u)"},
        coordinates=["x", "y"],
    )
    moment = {"moment": "(x^2 + y^2)*u"}
    solution = sobspec.solve(problem, 0.5, snapshots=2, tolerance=1e-6, integrals=moment)
    close(solution.integrals["moment"], 4 * pi + 8 * pi * solution.t, 1e-6)


def test_a_solitary_wave_of_benjamin_bona_and_mahony():
    """Here the convolution's own tails become those of the solution."""
    problem = Problem("u_t = -convolve(exp(-abs(x))/2, dx(u + u^2/2))", "sech(x/4)^2")
    solution = sobspec.solve(problem, 6, snapshots=1, tolerance=1e-6)
    close(solution(X), np.cosh((X - 8) / 4) ** -2, 1e-6)


def test_units_do_not_matter():
    hbar, mass, gravity = 1.054e-34, 1e-17, 6.674e-11
    problem = Problem(
        "E*u = -hbar^2/(2*m)*laplacian(u) + 4*pi*G*m^2*inverse_laplacian(abs(u)^2)*u",
        parameters={"hbar": hbar, "m": mass, "G": gravity},
        coordinates=["r"],
        domain={"r": {"radial": 3}},
    )
    unit = gravity**2 * mass**5 / hbar**2
    close(sobspec.eigen(problem, mass=1).eigenvalues, unit * schrodinger_newton()[0], 1e-7)


def test_a_spectrum_refuses_a_coefficient_that_is_a_convolution():
    problem = Problem("E*u = -u_xx + convolve(x^2, exp(-x^2)/sqrt(pi))*u")
    with pytest.raises(sobspec.InputError, match=r"known only on a grid(.|\n)*mass: 1"):
        sobspec.eigen(problem)
    close(sobspec.eigen(problem, mass=1).eigenvalues, 1.5, 1e-8)


def test_edges_are_refused():
    problem = Problem(
        "u_t = u_xx + convolve(exp(-x^2), u)",
        "x*exp(-x^2)",
        domain={"x": [0, "inf"]},
        boundary=["u = 0 at x = 0"],
    )
    with pytest.raises(sobspec.InputError, match="not between edges"):
        sobspec.solve(problem, 1)


@pytest.mark.parametrize("task", ["solve", "eigen", "steady"])
def test_an_integral_reads_a_field_far_from_the_solution(task):
    """Each density is even and has the mass 1, so its field at x = 30 is 30."""
    density = "u^2" if task == "eigen" else "u"
    probe = {"field": f"exp(-(x - 30)^2)/sqrt(pi)*convolve(abs(x), {density})"}
    equation, options = {
        "solve": ("u_t = u_xx", {"end": 0.1, "snapshots": 1}),
        "eigen": ("E*u = -u_xx + x^2*u", {"count": 1}),
        "steady": ("u_t = u_xx + dx(x*u)", {"mass": 1}),
    }[task]
    problem = Problem(equation, "exp(-x^2)/sqrt(pi)" if task == "solve" else None)
    solution = getattr(sobspec, task)(problem, integrals=probe, **options)
    close(solution.integrals["field"], 30, 1e-8)


def test_a_quadratic_attraction_in_the_plane_has_an_energy():
    equation = "mu*u = -laplacian(u) + (x^2 + y^2)*u + u*convolve(x^2 + y^2, u^2)"
    close(sobspec.eigen(Problem(equation, coordinates="x y"), mass=3).eigenvalues, 5.5, 1e-8)


def test_on_a_radius_a_quadratic_kernel_is_written_by_its_moments():
    def eigenvalues(field):
        equation = f"mu*u = -laplacian(u) + r^2*u + u*({field})"
        problem = Problem(equation, coordinates="r", domain={"r": {"radial": 3}})
        return sobspec.eigen(problem, mass=3).eigenvalues

    with pytest.raises(sobspec.InputError, match=r"grows like r\^2(.|\n)*moments"):
        eigenvalues("convolve(r^2, u^2)")
    close(eigenvalues("r^2*integral(u^2) + integral(r^2*u^2)"), 8.25, 1e-8)


def test_a_separable_potential_is_written_as_a_convolution():
    """The potential is −1 times the projection onto the oscillator's ground state."""
    equation = "E*u = -u_xx + x^2*u - exp(-x^2/2)/sqrt(pi)*{}exp(-x^2/2)*u)"
    with pytest.raises(sobspec.InputError, match=r"convolve\(1, "):
        sobspec.eigen(Problem(equation.format("integral(")))
    close(sobspec.eigen(Problem(equation.format("convolve(1, ")), 2).eigenvalues, [0, 3], 1e-8)


def test_on_a_strip_a_bump_need_not_decay_along_the_period():
    problem = Problem(
        "v = exp(-x^2/9)*inverse_laplacian(exp(-x^2)*(1 + cos(2*y)))",
        coordinates="x y",
        domain={"y": {"periodic": [0, "2*pi"]}},
    )
    mean = (sqrt(pi) * X * special.erf(X) + exp(-X * X)) / 2
    close(sobspec.steady(problem)(X, pi / 4), exp(-X * X / 9) * mean, 1e-8)


def test_a_round_vortex_of_surface_quasi_geostrophy_only_diffuses():
    """Its tails suit no family but a box. The truth is a Hankel integral."""
    equation = "q_t = dy(psi)*q_x - dx(psi)*q_y - fractional_laplacian(q, 0.5)/20"
    problem = Problem(equation, "exp(-x^2 - y^2)", {"psi": "fractional_laplacian(q, -0.5)"}, "x y")
    solution = sobspec.solve(problem, 1, tolerance=1e-4)
    assert solution.resolved and "fourier" in str(solution)
    k = np.linspace(0, 12, 6001)
    truth = np.trapezoid(special.j0(np.outer(X, k)) * k * exp(-k * k / 4 - k / 20), k) / 2
    close(solution(X, 0 * X), truth, 1e-4)
