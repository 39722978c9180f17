"""Dedalus on a box, since version 3 has no basis on the line, with SBDF4, its fastest scheme here.

Series are summed directly, which is much faster than an interpolation operator for each point.
"""

import logging
from importlib import import_module
from importlib.metadata import version

import numpy as np
from dedalus.tools.config import config

from peers.fourier import on_box, on_plane
from peers.workloads import DRIFT, END, EPS, INITIAL, POINTS, X

config["transforms-fftw"]["PLANNING_RIGOR"] = "estimate"  # the cheapest set-up; read on import
d3 = import_module("dedalus.public")
logging.disable(logging.WARNING)
VERSION = version("dedalus")


def integrate(w, problem, steps, **options):
    """SBDF4 starts at first order. Steps that grow from a tiny one keep it of fourth order."""
    solver = problem.build_solver(d3.SBDF4, enforce_real_cadence=None, **options)
    lengths = np.r_[1.3 ** np.arange(-22.0, 0), np.ones(steps)]
    for dt in lengths * END[w] / lengths.sum():
        solver.step(dt)


def field(distributor, bases, values):
    result = distributor.Field(bases=bases)
    result["g"] = values
    return result


def coefficient(*arguments):
    """A field that stays on the grid, where a transform would drop its Nyquist mode."""
    return d3.Grid(field(*arguments)).evaluate()


def line(w, family, L, N, c):
    coordinate = d3.Coordinate("x")
    distributor = d3.Distributor(coordinate, dtype=complex if w in ("W3", "W5") else float)
    basis = family(coordinate, N, bounds=(c - L, c + L))
    x = distributor.local_grid(basis)
    names = {"u": field(distributor, basis, INITIAL[w](x))}
    names["dx"] = lambda f: d3.Differentiate(f, coordinate)
    return distributor, basis, x, names


def chebyshev(w, L, N, steps, c):
    distributor, basis, x, names = line(w, d3.Chebyshev, L, N, c)
    u, t1, t2 = names["u"], distributor.Field(), distributor.Field()
    names |= {"x": field(distributor, basis, x), "t1": t1, "t2": t2}
    names["lift"] = lambda f, n: d3.Lift(f, basis.derivative_basis(2), n)
    problem = d3.IVP([u, t1, t2], namespace=names)
    sign = "-" if DRIFT[w] > 0 else "+"
    problem.add_equation(f"dt(u) - dx(dx(u)) {sign} dx(x*u) + lift(t1, -1) + lift(t2, -2) = 0")
    for end in (c - L, c + L):
        problem.add_equation(f"u(x={end}) = 0")
    integrate(w, problem, steps)
    a = u["c"] * np.r_[1, np.full(N - 1, 2**0.5)] / np.pi**0.5
    return on_box(lambda p: np.cos(np.outer(np.arccos((p - c) / L), np.arange(N))) @ a, X, L, c)


def fourier(w, L, N, steps, c=0.0, shift=0.0):
    """With a shift the unknown is u exp(i shift t), which is rid of the mean rotation of phase."""
    real = w not in ("W3", "W5")
    distributor, basis, x, names = line(w, d3.RealFourier if real else d3.ComplexFourier, L, N, c)
    if w == "W3":
        names["V"] = coefficient(distributor, basis, -1j * (x * x / EPS - shift))
        equation = f"dt(u) - {1j * EPS}*dx(dx(u)) = V*u"
    elif w == "W5":
        names["conj"] = np.conj
        equation = "dt(u) - 0.5j*dx(dx(u)) = 1j*u*u*conj(u)"
    elif w == "W4":
        equation = "dt(u) - dx(dx(u)) = 0"
    else:
        names["drift"] = coefficient(distributor, basis, DRIFT[w] * x)
        equation = "dt(u) - dx(dx(u)) = dx(drift*u)"
    problem = d3.IVP([names["u"]], namespace=names)
    problem.add_equation(equation)
    integrate(w, problem, steps, matrix_coupling=[True])  # one sparse system, not one for each mode
    a, k = names["u"]["c"], basis.wavenumbers
    if real:
        a, k = a[::2] + 1j * a[1::2], k[::2]
    values = on_box(lambda p: np.exp(1j * np.outer(p - c + L, k)) @ a, X, L, c)
    return values.real if real else values * np.exp(-1j * shift * END[w])


def fourier_2d(w, L, N, Ly, Ny, steps, c=0.0, cy=0.0, shift=0.0):
    real = w == "Kramers"
    axes = d3.CartesianCoordinates("x", "y")
    distributor = d3.Distributor(axes, dtype=float if real else complex)
    family = d3.RealFourier if real else d3.ComplexFourier
    bases = family(axes["x"], N, (c - L, c + L)), family(axes["y"], Ny, (cy - Ly, cy + Ly))
    x, y = distributor.local_grids(*bases)
    u = field(distributor, bases, INITIAL[w](x, y))
    names = {"u": u, "conj": np.conj}
    names["dx"] = lambda f: d3.Differentiate(f, axes["x"])
    names["dy"] = lambda f: d3.Differentiate(f, axes["y"])
    if real:
        names["a"] = coefficient(distributor, bases, -y)
        names["b"] = coefficient(distributor, bases, x + y)
        equation = "dt(u) - dy(dy(u)) - u = a*dx(u) + b*dy(u)"
    else:
        names["V"] = coefficient(distributor, bases, -1j * (x * x / 2 + y * y - shift))
        equation = "dt(u) - 0.5j*lap(u) = (V - 2j*u*conj(u))*u"
    problem = d3.IVP([u], namespace=names)
    problem.add_equation(equation)
    integrate(w, problem, steps, matrix_coupling=[True, True])
    values = on_plane(u["g"], *POINTS[w], L, Ly, c, cy)
    return values if real else values * np.exp(-1j * shift * END[w])
