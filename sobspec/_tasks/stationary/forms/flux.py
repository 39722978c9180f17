"""The steady state of a nonlocal conservation law on the line, under a drift that outgrows x.

Its tails fall off like a power, so only the families with heavy tails hold it, and the drift takes
those out of L². Integrated once, u_t = ∂(K u) has the steady state K u = 0. Divided by the drift's
size that has bounded coefficients. The constant of integration is 0: any other is a flux that comes
in from infinity, and gives the second-order equation a second solution, which is no steady state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lstsq

from sobspec._accuracy.stationary.errors import Estimate, of_second_solve
from sobspec._arrays import EPS, Array, length
from sobspec._equations.divergence import conserved_sums
from sobspec._equations.features.landmarks import graded, landmarks
from sobspec._equations.features.lengths import LONGEST
from sobspec._equations.known import prepare
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term, multiplication
from sobspec._expressions.algebra import ZERO, add, apply, multiply
from sobspec._expressions.operators import Multiplier
from sobspec._expressions.text.printing import Disguised
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.spectra import matrix_of
from sobspec._galerkin.system import System
from sobspec._tasks.stationary.candidate import Candidate, DeepWell

_CORE = np.linspace(-2, 2, 41)  # in widths: where the drift is left as it is
_FAR, _SAMPLES = 1e3, 4000  # in the problem's longest length: where it has to point inwards
_WIDTHS = np.geomspace(1 / LONGEST, LONGEST, 1000)  # in steps of 20%
_MORE_EQUATIONS = 12  # than functions, to each side, so that no mode of the basis alone solves them
_CUT_OFF = 100  # functions beyond those, to each side, since products err in their last rows
_PROBES = 8


@dataclass(frozen=True)
class _Bounded(Disguised):
    """b^power/√(b² + unit²), for the power 0 or 1, also where the drift b overflows."""

    unit: float
    power: int

    def __call__(self, drift: Array) -> Array:
        drift = np.clip(drift, -self.unit / EPS**4, self.unit / EPS**4)
        return np.asarray(drift**self.power / np.hypot(drift, self.unit))


def flux_form(model: Model) -> tuple[Model, float, float] | None:
    """The model of K over the drift's size, with the centre and the width of its state.

    None unless the equation is of that kind, and its drift points inwards.
    """
    is_plain = len(model.coordinates) == len(model.unknowns) == 1 and model.real
    if not (is_plain and model.has_slow_tails):
        return None
    (name,), x = model.coordinates, graded(model.scales.span(0), 1, _FAR, _SAMPLES)
    primitives = [_primitive(term, name) for term in model.terms]
    terms = [term for found in primitives for term in found or ()]
    drifts = [term for term in terms if len(term.factors) == len(term.chain)]
    drift = add(multiply(number(term.scalar), *term.factors) for term in drifts)
    x = np.union1d(x, landmarks([Node("abs", (drift,))], name))
    values = np.broadcast_to(sample(drift, {name: x}), x.shape)
    if None in primitives or not values[0] < 0 < values[-1]:
        return None
    center = float(x[values >= 0][0] + x[values <= 0][-1]) / 2
    others = [term for term in terms if term not in drifts]
    width = _width(drift, others, name, center)
    core = center + width * _CORE
    if not conserved_sums(model, [core], np.zeros(1)):
        return None
    unit = float(np.abs(sample(drift, {name: core})).max())
    weight, bounded = (Node("python", (drift,), _Bounded(unit, power)) for power in (0, 1))
    row = [Term(model.unknowns[0], (Link("function", bounded),))]
    for term in others:
        lead = next(k for k, link in enumerate(term.chain) if not isinstance(link.value, Node))
        factor = Link("function", multiply(weight, *term.factors[:lead]))
        row.append(term._replace(chain=(factor, *term.chain[lead:])))
    return model.with_operators((tuple(row),), None), center, width


def _width(drift: Node, others: Sequence[Term], name: str, center: float) -> float:
    """The distance beyond which the drift outweighs the other terms of the flux."""
    points = {name: center + np.outer([-1, 1], _WIDTHS)}
    spreading = sum(
        np.abs(term.scalar * sample(multiply(*term.factors), points)) / _WIDTHS**term.order
        for term in others
    )
    is_weak = (np.abs(sample(drift, points)) < spreading).any(axis=0)
    return float(_WIDTHS[is_weak].max(initial=_WIDTHS[0]))


def _primitive(term: Term, name: str) -> list[Term] | None:
    """Terms whose derivative is this one, up to a multiple of u. Those cancel in a divergence."""
    if len(term.factors) == len(term.chain):
        return []
    first, *rest = term.chain
    if first.op == "d":
        return [term._replace(chain=tuple(rest))]
    if first.op == "multiplier":  # |∂| is ∂ hilbert
        power = multiplier(first.value).power
        if not power or power.exponent < 1:
            return None
        space, (k,) = (own := multiplier(first.value).space), own.wave_numbers
        wave = Node("name", (), k)
        sides = add([multiply(number(-1j * power.even), apply("sign", wave)), number(-power.odd)])
        symbol = multiply(sides, apply("^", apply("abs", wave), number(power.exponent - 1)))
        return [
            term._replace(chain=(Link("multiplier", Multiplier("flux({})", space, symbol)), *rest))
        ]
    if not (isinstance(first.value, Node) and rest[0].op == "d"):
        return None
    slope = prepare(Node("d", (first.value,), name))  # c ∂f = ∂(c f) − c′ f
    lower_order = Term(term.unknown, (multiplication(slope), *rest[1:]), -term.scalar)
    others = [] if slope == ZERO else _primitive(lower_order, name)
    return None if others is None else [term._replace(chain=(first, *rest[1:])), *others]


class FluxSolver:
    """Solves K u = 0 with ∫u = 1, by least squares."""

    count, bounds_lowest = 1, False
    traps: Sequence[DeepWell] = ()

    def solve(self, system: System, guess: Candidate | None = None) -> Candidate:
        states, residual = _solved(system)
        found = Candidate.of(system, np.empty(0), states[:1])
        return replace(found, tails=np.maximum(found.tails, residual))

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        better, _ = _solved(larger)
        return [of_second_solve(larger.space, states[0], better[0], better[1:])]


def _solved(system: System) -> tuple[Array, float]:
    """The state and then its responses to rounding, and the relative residual."""
    (frame,) = system.space
    rows = frame.family.padded(frame.size, _MORE_EQUATIONS)
    wider = frame._replace(size=frame.family.padded(rows, _CUT_OFF))
    matrix = matrix_of(system.on((wider,)).pencil.operator)
    matrix = matrix[tuple(frame.family.window(size, wider.size) for size in (rows, frame.size))]
    masses = frame.family.integrals(frame.size)
    right = np.vstack([np.eye(1, 1 + _PROBES), noise((rows, 1 + _PROBES))])
    right[1:, 0] = 0
    solved = lstsq(np.vstack([masses, matrix]), right, lapack_driver="gelsy")[0].T
    size = length(solved[0])  # the entries of the matrix are of size 1
    solved[1:] *= EPS * size
    residual = length(matrix @ solved[0]) / size
    return solved[:, None] / (masses @ solved[0] * frame.scale**0.5), residual
