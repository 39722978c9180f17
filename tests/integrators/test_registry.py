"""What the methods declare, and adding one from outside."""

import numpy as np
import pytest

import sobspec
from sobspec._integrators.protocol import Need, Structure
from sobspec._integrators.registry import INTEGRATORS
from sobspec._integrators.runge_kutta import RungeKutta

pytestmark = pytest.mark.filterwarnings("ignore::sobspec.AccuracyWarning")

BASIS = {"family": "hermite", "size": 8, "scale": 1, "center": 0}


def one_step(method, rate):
    """The modulus of a mode that changes like exp(rate t), after one step of length 1."""
    problem = sobspec.Problem("u_t = z*(x^2*u - u_xx)", "exp(-x^2/2)", {"z": rate})
    options = {"step": 1, "snapshots": 1, "norm": "L2", "basis": BASIS, "method": method}
    return abs(sobspec.solve(problem, 1, **options)(0.0))


@pytest.mark.parametrize("name", [n for n, m in INTEGRATORS.items() if Need.MESH not in m.needs])
def test_a_method_preserves_what_it_declares_and_no_more(name):
    found = {
        Structure.CONTRACTION: max(one_step(name, z) for z in (-1, -1e3, 30j)) < 1 + 1e-12,
        Structure.QUADRATIC_INVARIANTS: abs(one_step(name, 30j) - 1) < 1e-12,
        Structure.STIFF_DECAY: one_step(name, -1e6) < 1e-4,
    }
    assert {structure for structure, holds in found.items() if holds} == INTEGRATORS[name].preserves


@pytest.mark.parametrize(("order", "label"), [(1, "radau"), (2, "gauss"), (9, "radau")])
def test_an_order_alone_picks_the_method_that_has_it(order, label):
    problem = sobspec.Problem("u_t = u_xx", "exp(-x^2)")
    assert f"({label}, order {order})" in str(sobspec.solve(problem, 1, step=0.1, order=order))


class Chebyshev(RungeKutta):
    """Collocation at the zeros of a Chebyshev polynomial."""

    name = "chebyshev"
    orders = (4,)

    def nodes(self):
        return tuple((1 - np.cos(np.pi * (np.arange(self.order) + 0.5) / self.order)) / 2)


def test_a_new_method_is_a_class_and_a_line(monkeypatch):
    monkeypatch.setitem(INTEGRATORS, Chebyshev.name, Chebyshev)
    problem = sobspec.Problem("i*u_t = u*integral(abs(u)^2)/sqrt(pi)", "exp(-x^2/2)")

    def error(count):
        options = {"step": 1 / count, "snapshots": 1, "basis": BASIS, "method": "chebyshev"}
        return abs(sobspec.solve(problem, 1, **options)(0.0) - np.exp(-1j))

    assert np.log2(error(8) / error(16)) == pytest.approx(4, abs=0.2)
