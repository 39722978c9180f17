"""The Jacobian's action against differences, and the symmetries against what is known of them."""

import numpy as np
import pytest

from sobspec import Problem, _config
from sobspec._bases.catalogue import MOVABLE
from sobspec._bases.frame import Frame
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Equations, Point
from sobspec._tasks.nonlinear.symmetries import Symmetries


def posed(equation, family="hermite", coordinates="x"):
    problem = Problem(equation, coordinates=coordinates)
    equations = Equations(problem, _config.job(problem, {"steady": True}).settings)
    discrete = Discrete(equations, (Frame(MOVABLE[family], 16),) * len(problem.coordinates))
    vectors = np.random.default_rng(1).standard_normal((2, discrete.packing.size))
    state, change = discrete.packing.unpack(vectors) / 4
    return discrete, Point(discrete.space, state, np.empty(0)), change


@pytest.mark.parametrize("family", ["hermite", "laguerre"])
@pytest.mark.parametrize(
    "equation",
    [
        "i*u_t = -u_xx + abs(u)^2*u + conj(u)*sech(x)",
        "i*u_t = abs(u)^3*u + dx(real(u)*imag(u)^2) + conj(u_x)*u/(1 + abs(u)^2)",
        "u_t = u_xx + u*integral(u^2) - hilbert(u*u_x) + sin(u)*u_xx",
        ["u_t = u_xx + u*v^2", "v_t = dx(exp(u)*v_x)"],
    ],
)
def test_the_action_is_the_derivative_of_the_residual(equation, family):
    discrete, point, change = posed(equation, family)
    above, below = (
        discrete.residual(point._replace(state=point.state + h * change)) for h in (1e-6, -1e-6)
    )
    action = discrete.action(point)(change)
    assert np.abs(action - (above - below) / 2e-6).max() < 1e-8 * np.abs(action).max()


@pytest.mark.parametrize("equation", ["u_t = u^2", "i*u_t = u^2"])
def test_packing_keeps_lengths_and_loses_nothing(equation):
    discrete, point, _ = posed(equation, "laguerre")
    vector = discrete.packing.pack(point.state)
    assert np.linalg.norm(vector) == pytest.approx(np.linalg.norm(point.state))
    assert np.allclose(discrete.packing.unpack(vector), point.state)


@pytest.mark.parametrize(
    ("equation", "coordinates", "count"),
    [
        ("i*u_t = -u_xx - abs(u)^2*u", "x", 2),
        ("i*u_t = -u_xx - abs(u)^2*u + 1e-9*x^2*u", "x", 1),
        ("i*u_t = -u_xx - abs(u)^2*u + 1e-7*conj(u)", "x", 1),
        (["i*u_t = -u_xx + conj(u)*v", "i*v_t = -v_xx + u^2"], "x", 2),
        ([f"i*{u}_t = -{u}_xx + (abs(u)^2 + abs(v)^2)*{u}" for u in "uv"], "x", 5),
        ("u_t = laplacian(u) + u^3", "x y", 3),
        ("u_t = laplacian(u) - ((x - 1)^2 + y^2)*u + u^3", "x y", 1),
        ("u_t = laplacian(u) - (x^2 + 1.000001*y^2)*u + u^3", "x y", 0),
    ],
)
def test_symmetries_are_counted(equation, coordinates, count):
    discrete, point, _ = posed(equation, coordinates=coordinates)
    symmetries = Symmetries(discrete.equations, point)
    assert len(symmetries.tangents(discrete, point.values, point.state, 0.0)) == count
