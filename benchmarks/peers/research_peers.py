"""R3 and R5 in Dedalus and R7 in exponax. Each runs in the peer's own environment.

Usage: research_peers.py WORKLOAD STEPS FILE. It prints the CPU seconds, and saves the solution on
the grid of the workload's script.
"""

import logging
import sys
import time
from importlib import import_module

import numpy as np
from research import WORKLOADS, sech


def by_dedalus(name, steps):
    """With SBDF4, started by steps that grow from a tiny one; or for R3, where that is unstable,
    with RK443."""
    import_module("dedalus.tools.config").config["transforms-fftw"]["PLANNING_RIGOR"] = "estimate"
    d3 = import_module("dedalus.public")
    logging.disable(logging.WARNING)
    start, workload, real = time.process_time(), WORKLOADS[name], name == "R3"
    axes = d3.CartesianCoordinates(*"xy"[: len(workload.box)])
    distributor = d3.Distributor(axes, dtype=float if real else complex)
    family = d3.RealFourier if real else d3.ComplexFourier
    bases = tuple(family(axes[k], n, (a, b)) for k, (a, b, n) in enumerate(workload.box))
    x, *y = distributor.local_grids(*bases)
    u, potential = distributor.Field(bases=bases), distributor.Field(bases=bases)
    names = {"u": u, "conj": np.conj, "dx": lambda f: d3.Differentiate(f, axes["x"])}
    shift = 0.0 if real else 9.0  # the mean rotation of the phase, which is taken out
    if real:
        u["g"], equation = -(sech(x) ** 2), "dt(u) + 0.0025*dx(dx(dx(u))) = -3*dx(u*u)"
    else:
        u["g"] = np.exp(-((x - 1) ** 2 + y[0] ** 2) / 8) / np.sqrt(4 * np.pi)
        potential["g"] = -1j * (x * x / 2 + y[0] ** 2 - shift)
        names["V"] = d3.Grid(potential).evaluate()
        equation = "dt(u) - 0.5j*lap(u) = (V - 200j*u*conj(u))*u"
    problem = d3.IVP([u], namespace=names)
    problem.add_equation(equation)
    coupled = [True] * len(bases)  # one sparse system, not one for each mode
    solver = problem.build_solver(
        d3.RK443 if real else d3.SBDF4, enforce_real_cadence=None, matrix_coupling=coupled
    )
    lengths = np.r_[1.3 ** np.arange(-22.0, 0), np.ones(steps)]
    for dt in lengths * workload.end / lengths.sum():
        solver.step(dt)
    return time.process_time() - start, u["g"] * np.exp(-1j * shift * workload.end)


def by_exponax(name, steps):
    """ETDRK4, timed once it is compiled. Its box is square, so it has 96 points along y too."""
    jax = import_module("jax")
    jax.config.update("jax_enable_x64", True)
    exponax, workload = import_module("exponax"), WORKLOADS[name]
    (left, right, n), (low, high, m) = workload.box
    stepper = exponax.stepper.generic.GeneralPolynomialStepper(
        2,
        right - left,
        n,
        workload.end / steps,
        linear_coefficients=(-0.5, 0.0, 0.05),  # the first counts once for each axis
        polynomial_coefficients=(0.0, 0.0, 5.0, -4.0),
        order=4,
        dealiasing_fraction=1.0,
    )
    x = left + (right - left) * np.arange(n) / n
    data = np.exp(-(x[:, None] ** 2 / 4 + x**2)) * (1 + 0.3 * np.sin(2 * x[:, None]))
    solve = jax.jit(exponax.RepeatedStepper(stepper, steps).__call__)
    solve(data[None]).block_until_ready()
    start = time.process_time()
    u = np.asarray(solve(data[None]))[0]
    seconds, y = time.process_time() - start, low + (high - low) * np.arange(m) / m
    waves = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(n, 1 / n), y - left) / (right - left))
    return seconds, (np.fft.fft(u) @ waves).real / n


if __name__ == "__main__":
    name, steps, file = sys.argv[1:]
    seconds, values = (by_exponax if name == "R7" else by_dedalus)(name, int(steps))
    np.save(file, values)
    print(seconds)
