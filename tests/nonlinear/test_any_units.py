"""No nonlinear stationary task depends on the units of x, t and u."""

import numpy as np
import pytest

import sobspec
from sobspec import Problem

TOLERANCE, MORE = 1e-7, 1.5
X = np.linspace(-6, 6, 25)

# In the own units X = x/L, t/T and u/U: the equation, the guess, and the options given those units.
TASKS = {
    "trapped": ("mu*T*u = -L^2*u_xx + (X - 3)^2*u + 9*abs(u/U)^2*u", None, {"mass": "L*U^2"}),
    "self-bound": ("mu*T*u = -L^2*u_xx - 2*u^3/U^2", None, {"mass": "2*L*U^2"}),
    "front": (
        "T*u_t = L^2*u_xx + T*c*u_x + u*(1 - u/U)*(u/U - 0.3)",
        "U*(1 - tanh(X/2))/2",
        {"free": "c"},
    ),
    "modes": (
        "i*T*u_t = -L^2*u_xx + X^2*u + 3*abs(u/U)^2*u - T*c*u",
        "U*exp(-X^2/2)",
        {"mass": "L*U^2", "free": "c", "stability": {"count": 4, "near": "i/T"}},
    ),
    "branch": (
        "T*u_t = L^2*u_xx - (1 + X^2)*u + c*T*exp(-X^2)*(1 + (u/U)^2)",
        None,
        {"follow": {"parameter": "c", "to": "U/T/2"}},
    ),
}


def solved(name, units):
    """The state and the numbers that go with it, in the problem's own units; and the work."""
    (equation, guess, options), (L, T, U) = TASKS[name], units
    problem = Problem(equation, guess, {"L": L, "T": T, "U": U, "X": "x/L", "c": 0})
    task = sobspec.eigen if problem.eigenvalue else sobspec.steady
    found = task(problem, **options, tolerance=TOLERANCE)
    unit = {"front": L / T, "branch": U / T}.get(name, 1 / T)
    numbers = [np.ravel(value)[-1] / unit for value in found.parameters.values()]
    numbers += [] if found.eigenvalues is None else list(found.eigenvalues * T)
    return found(X * L) / U, numbers, np.array([len(found), found.sizes.max()])


@pytest.mark.parametrize("name", TASKS)
def test_the_answer_and_the_work_are_the_same_in_any_units(name):
    state, numbers, work = solved(name, (1.0, 1.0, 1.0))
    drawn = 10 ** np.random.default_rng(list(name.encode())).uniform(-20, 20, 3)
    extremes = [(1e-20, 1e20, 1e-20), (1e20, 1e-20, 1e20)]
    for units in [drawn.tolist(), *extremes[: 1 if name == "branch" else 2]]:
        other, others, more = solved(name, units)
        assert np.abs(other - state).max() <= TOLERANCE * np.abs(state).max()
        assert others == pytest.approx(numbers, TOLERANCE)
        assert (more <= MORE * work).all()
