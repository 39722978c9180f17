"""Finding traps in the coefficients, and bounding the way to them."""

import numpy as np
import pytest

from sobspec import Problem
from sobspec._accuracy.leakage import action, confines, holds
from sobspec._accuracy.traps import Landscape, Trap
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._equations.model import Model
from sobspec._equations.symbol import Symbol


def landscape(equation, center=0.0, scale=1.0, duration=1e3, coordinates=("x",)):
    model = Model(Problem(equation, coordinates=coordinates), 0.0, duration)
    home = (Frame(HERMITE, 32, scale, center),) * len(coordinates)
    return Landscape(Symbol(model, 1.0), home, [0.0], duration)


def places(*arguments, **options):
    return sorted(trap.center[0] for trap in landscape(*arguments, **options).traps())


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("u_t = u_xx", []),
        ("i*u_t = -u_xx + (x - 50)^2*u", []),
        ("u_t = dx((x^3 - 4*x)*u) + 0.1*u_xx", [-2, 0, 2]),
        ("u_t = (x^3 - 4*x)*u_x + (3*x^2 - 4)*u + 0.1*u_xx", [-2, 0, 2]),
        ("i*u_t = -u_xx - 2*(sech(x)^2 + sech(x - 700)^2)*u", [0, 700]),
        ("i*u_t = -u_xx + 2*sech(x - 9)^2*u", []),
        ("i*u_t = u_xx + 2*sech(x - 9)^2*u", [9]),
        ("u_t = u_xx + exp(-(x + 300)^2)*sin(u)", [-300]),
    ],
)
def test_places(equation, expected):
    assert places(equation) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_a_trap_has_the_width_and_gain_of_its_summit(unit):
    equation = f"u_t = {unit**2}*u_xx + 100*exp(-(x/{unit} - 30)^2/100)*u"
    trap = max(landscape(equation, scale=unit).traps(), key=lambda trap: trap.gain)
    assert trap.center[0] / unit == pytest.approx(30)
    assert trap.gain == pytest.approx(100)
    assert trap.widths[0] / unit == pytest.approx(1, abs=0.3)  # of the oscillator −∂² + x²


def test_wells_in_the_plane():
    equation = "u_t = dx((x^3 - x)*u) + dy((y - 3)*u) + 0.03*laplacian(u)"
    traps = landscape(equation, scale=0.2, coordinates=("x", "y")).traps()
    expected = [[-1, 3], [0, 3], [1, 3]]
    assert np.array(sorted(t.center for t in traps)) == pytest.approx(np.array(expected), abs=0.02)


@pytest.mark.parametrize(
    ("equation", "rate", "exact"),
    [
        ("u_t = u_xx - 4*u", 5.0, 30),  # 10 √(4 + 5)
        ("u_t = dx(x*u) + u_xx/2", 0.0, 100),  # Arrhenius: the barrier 50 over the diffusion
        ("u_t = -u_x", 2.0, 20),  # the rate times the time of flight
    ],
)
def test_the_action_is_a_little_below_the_exact_one(equation, rate, exact):
    path = np.linspace(0, 10, 101)[:, None]
    found = action(landscape(equation), path, np.ones(1), np.array([rate]), 1.0)[0, 0]
    assert 0.75 * exact < found <= exact


@pytest.mark.parametrize(
    ("equation", "confined"),
    [
        ("u_t = dx(x*u) + u_xx", True),
        ("u_t = dx(tanh(x)*u) + u_xx", True),
        ("u_t = u_xx", False),
        ("u_t = u_x + u_xx", False),
        ("u_t = dx((x - x^3/20)*u) + u_xx", False),
        ("u_t = dx(x*u) - fractional_laplacian(u, 0.5)", False),
    ],
)
def test_confinement(equation, confined):
    assert confines(landscape(equation)) is confined


@pytest.mark.parametrize(
    ("center", "width", "held"), [(0, 1, True), (4, 1, True), (9, 1, False), (0, 0.1, False)]
)
def test_a_space_holds_what_its_nodes_cover_and_resolve(center, width, held):
    assert holds((Frame(HERMITE, 64),), Trap((center,), (width,), 0.0, 1.0)) is held
