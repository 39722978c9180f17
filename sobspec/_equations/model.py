"""A problem in the form that the Galerkin layer takes: M u_t = L(t) u + N(u, t)."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from sobspec._arrays import EPS
from sobspec._equations.domain.whole import Domain, Equations
from sobspec._equations.known import at_zero, left_over, prepare
from sobspec._equations.multipliers.exposure import (
    Exposed,
    held,
    open_coordinates,
    require_decay,
    require_whole_space,
    screens,
    unfolded,
)
from sobspec._equations.multipliers.operator import FourierMultiplier, multiplier
from sobspec._equations.problem import Problem, edges_of
from sobspec._equations.scales import TRIAL, Scales
from sobspec._equations.terms import Link, Term, scaled, split
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import ONE, ZERO, add, multiply, reciprocal, substitute
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.polynomials import degree, polynomial
from sobspec._expressions.structure import general_parts, has_multiplier
from sobspec._expressions.text.printing import Disguised
from sobspec._expressions.tree import Node, names, number, walk

_DT = Link("d", "t")
_CANCELLED = 64 * EPS  # relative to its terms: the rounding of a sum of a few dozen operations

Rows = tuple[tuple[Term, ...], ...]  # a linear operator: for each equation, its terms


class Model:
    """The equations, one row for each unknown.

    An eigenproblem E·M u = A u is held as M u_t = −A u, whose modes decay like exp(−Et).
    """

    takes_pieces = True  # whether a whole line may be broken where a coefficient jumps or kinks

    def __init__(self, problem: Problem, start: float = 0.0, end: float = 0.0) -> None:
        self.coordinates, self.unknowns = problem.scope.naming.axes, problem.unknowns
        self.start, self.end = start, end
        self.eigenvalue = problem.eigenvalue
        self.evolves = False
        self._clocks = frozenset({"t", problem.eigenvalue or "t"})
        rows = [self._row(prepare(residual)) for residual in problem.residuals]
        if any(inertia for inertia, _, _ in rows):
            rows = self._ordered(rows)
        self.identity: Rows = tuple((Term(name),) for name in self.unknowns)
        inertia = tuple(tuple(row[0]) for row in rows)
        self.inertia = inertia if any(inertia) and inertia != self.identity else None
        self.linear: Rows = tuple(tuple(row[1]) for row in rows)
        self.terms = [term for row in self.linear for term in row]
        self.rest = tuple(unfolded(add(row[2]), self.coordinates) for row in rows)
        self.links = {link for term in self.terms for link in term.chain}
        initial, (spans, conditions) = problem.initial if end > start else (), edges_of(problem)
        self._open = open_coordinates(self.coordinates, spans)
        self.scales = Scales(
            self.coordinates, self.linear, self.rest, initial, start, spans, problem.initial
        )
        if self.is_nonlocal:
            require_whole_space(spans)
            if not all(span.periodic for span in spans):
                require_decay(self.exposed)
        parts = self.inertia or self.identity, self.linear, self.rest, initial
        equations = Equations(self.coordinates, self.unknowns, *parts, start, end)
        self.domain = Domain(spans, conditions, equations, self.scales)
        self._on_edges = [t for row in self.domain.boundary_terms(self.linear)[0] for t in row]
        self.has_rest = any(row[2] for row in rows) or bool(self.domain.data)
        clocks = (term.clock for term in (*self.terms, *self._on_edges))
        self.clocks = list(dict.fromkeys(clock for clock in clocks if clock != ONE))
        # Whether it is u_t = L u with a fixed L: then steps are rational functions of a matrix.
        self.is_linear_autonomous = not (self.has_rest or self.clocks)

    def unbroken(self) -> "Model":
        """The model with its whole lines in one piece, whatever its coefficients do."""
        other = copy(self)
        other.takes_pieces = False
        return other

    def with_linear(self, rows: Rows) -> "Model":
        """The model with another L of the same kind."""
        other = copy(self)
        other.linear, other.terms = rows, [term for row in rows for term in row]
        return other

    def with_operators(
        self, linear: Rows, inertia: Rows | None, rest: tuple[Node, ...] | None = None
    ) -> "Model":
        """The same equation with another L and M, and perhaps N, which have other coefficients."""
        other = self.with_linear(linear)
        other.inertia, other.links = inertia, {link for term in other.terms for link in term.chain}
        other.rest = self.rest if rest is None else rest
        for name in ("known_functions", "diffuses", "sources"):
            vars(other).pop(name, None)
        return other

    def _row(self, residual: Node) -> tuple[list[Term], list[Term], list[Node]]:
        """The terms of M and of L, and the summands of N, in one equation."""
        terms, rest = split(residual, self._clocks)
        inertia, linear = [], []
        for term in terms:
            if _DT in term.chain:
                self.evolves = True
                place = term.chain.index(_DT)
                inertia.append(term._replace(chain=term.chain[:place] + term.chain[place + 1 :]))
            elif self.eigenvalue and self.eigenvalue in names(term.clock):
                slope, constant = self._affine(term.clock)
                inertia.append(term._replace(scalar=-slope * term.scalar, clock=ONE))
                if constant:
                    linear.append(term._replace(scalar=constant * term.scalar, clock=ONE))
            else:
                linear.append(term)
        hidden = any(part.op == "d" and part.value == "t" for r in rest for part in walk(r))
        if hidden or any(_DT in term.chain for term in inertia):
            raise InputError(
                "a time derivative stands inside a nonlinear term, or beside a factor that mixes "
                "x and t.",
                "Solve the equation for the time derivative: u_t = ...",
                "equation",
            )
        lead = inertia[0] if inertia else Term("")
        divisor = multiply(number(-lead.scalar), lead.clock)
        if any(term.clock != lead.clock for term in inertia):
            raise InputError(
                "the time derivatives have different factors that depend on t.",
                "Solve the equation for the time derivative: u_t = ...",
                "equation",
            )
        return (
            [Term(u, chain, scalar / lead.scalar) for u, chain, scalar, _ in inertia],
            scaled(reciprocal(divisor), linear, self._clocks)[0],
            [multiply(reciprocal(divisor), part) for part in rest],
        )

    def _affine(self, clock: Node) -> tuple[complex, complex]:
        """The slope and the constant of a factor that holds the eigenvalue."""
        assert self.eigenvalue
        if names(clock) == {self.eigenvalue}:
            if degree(clock) == 1:  # exactly: a difference would lose the slope of E − 1e20
                terms = polynomial(clock, [(self.eigenvalue, 0.0, 1.0)])
                return terms[(1,)], terms.get((0,), 0.0)
            at = evaluate(clock, {self.eigenvalue: np.array([0.0, 1.0, -2.3])}).tolist()
            if abs(at[2] - at[0] + 2.3 * (at[1] - at[0])) <= 1e-12 * abs(at[2] - at[0]):
                return at[1] - at[0], at[0]
        raise InputError(
            f"the equation is not linear in the eigenvalue {self.eigenvalue}.",
            f"Write it as {self.eigenvalue}*u = ..., giving a power of it a name of its own.",
            "equation",
        )

    def _ordered(self, rows: list[Any]) -> list[Any]:
        """The rows in the order of the unknowns whose rates they give."""
        ordered = []
        for name in self.unknowns:
            own = [row for row in rows if any(term.unknown == name for term in row[0])]
            if not own:
                raise InputError(
                    f"no equation gives {name}_t, and constraints are not supported.",
                    f"Eliminate {name}, or give it an equation {name}_t = ... A field that solves "
                    "Poisson's or Helmholtz's equation is a parameter: inverse_laplacian(f), or a "
                    "multiplier of f.",
                    "equation",
                )
            ordered.append(min(own, key=lambda row: len(row[0])))
            rows = [row for row in rows if row is not ordered[-1]]
        return ordered

    @cached_property
    def sources(self) -> list[Node]:
        """The known functions that drive the solution, directly or through a multiplier."""
        return self.sources_with({})

    def sources_with(self, integrals: dict[Node, Node]) -> list[Node]:
        """The sources when those integrals have the given values, and any other is 0."""
        numbered = [substitute(node, integrals) for node in self.rest] if integrals else self.rest
        operands = [node.args[0] for node in integrals]
        return list(map(_denoised, left_over([*numbered, *operands, *self.domain.bumps()])))

    def shapes(self, integrands: Iterable[Node]) -> list[Node]:
        """Known functions of no definite height that a basis has to hold besides the sources.

        They are where the equation uses the result of a nonlocal operator, and what remains of the
        integrands with a multiplier where the unknowns vanish.
        """
        return screens(self._nodes, self._open) + left_over(_convolved(integrands))

    def probes(self, integrands: Iterable[Node]) -> list[Node]:
        """The weights of multipliers in the integrands. A basis need only reach as far."""
        return screens(_convolved(integrands), self._open)

    @property
    def is_forced(self) -> bool:
        """Whether zero is no solution."""
        return bool(self.domain.bumps()) or any(at_zero(part) != ZERO for part in self.rest)

    @cached_property
    def known_functions(self) -> list[Node]:
        """Every coefficient and source that is no polynomial."""
        found = [link.value for link in self.links if link.op == "function"]
        nodes = (*self.rest, *self.clocks, *self.domain.data)
        parts = [part for node in nodes for part in general_parts(node)]
        return sorted({node for node in (*found, *parts) if isinstance(node, Node)}, key=repr)

    @cached_property
    def depends_on_time(self) -> bool:
        return bool(self.clocks) or any("t" in names(n) for n in (*self.rest, *self.domain.data))

    @cached_property
    def multipliers(self) -> list[FourierMultiplier]:
        found = [part for node in self._nodes for part in walk(node) if part.op == "multiplier"]
        return list(dict.fromkeys(multiplier(part.value) for part in found))

    @property
    def _nodes(self) -> list[Node]:
        """The terms that may hold a multiplier."""
        terms = (term for row in (*self.linear, *(self.inertia or ())) for term in row)
        return [*(term.node() for term in terms if not term.is_local), *self.rest]

    @property
    def is_nonlocal(self) -> bool:
        return bool(self.multipliers)

    @cached_property
    def exposed(self) -> list[Exposed]:
        """The multipliers whose tails become those of the solution, or of an operand."""
        return held(self._nodes, self._open) if self.multipliers else []

    @property
    def has_slow_tails(self) -> bool:
        """Whether a symbol with a kink at ξ = 0 gives every solution tails like a power of x."""
        return any(term.operator.has_slow_tails for term in self.exposed)

    @cached_property
    def diffuses(self) -> bool:
        """Whether it is one equation with a plain term c·u_xx of positive real part."""
        pure = [
            t
            for t in self.terms
            if len(t.chain) == 2 and t.chain[0] == t.chain[1] and t.chain[0].op == "d"
        ]
        return len(self.unknowns) == 1 and any(t.scalar.real > 0 and t.clock == ONE for t in pure)

    def trial(self, node: Node, phase: complex = 1.0) -> Any:
        """The expression at a few points, with made-up values for the unknowns times `phase`."""
        lengths = dict(zip(self.coordinates, self.scales.lengths, strict=True))
        variables: dict[str, Any] = {
            name: span.inside(lengths[name] * np.roll(TRIAL, axis), lengths[name])
            for axis, (name, span) in enumerate(zip(lengths, self.domain.spans, strict=True))
        }
        variables["t"] = np.linspace(self.start, self.end, len(TRIAL))

        def other(part: Node) -> Any:
            if part.op == "unknown":
                shape = 0.6 + 0.3 * np.sin(TRIAL + self.unknowns.index(part.value))
                return phase * self.scales.size * shape
            factor = 0.7 / lengths.get(part.value, 1.0)
            if part.op == "multiplier" and not multiplier(part.value).is_real:
                return factor * (1 + 1j) * evaluate(part.args[0], variables, other)
            return factor * evaluate(part.args[0], variables, other)

        return evaluate(node, variables, other)

    @cached_property
    def real(self) -> bool:
        """Whether real data stay real."""
        terms = self.terms + [term for row in self.inertia or () for term in row]
        terms += [*self._on_edges, *(t for c in self.domain.essential for t in c.terms)]
        if any(term.scalar.imag for term in terms) or not all(m.is_real for m in self.multipliers):
            return False
        nodes = {link.value for term in terms for link in term.chain} | {*self.clocks, *self.rest}
        nodes |= {*self.domain.data}
        return not any(
            np.iscomplexobj(self.trial(node))
            for node in nodes
            if isinstance(node, Node) and any(map(may_be_complex, walk(node)))
        )

    def ignores_phase(self, integrands: Iterable[Node]) -> bool:
        """Whether all that is ever expanded turns with the phase of u, as a carrier wave needs."""
        if self.is_nonlocal:
            return False
        inner = [p for node in (*self.rest, *integrands) for p in walk(node) if p.op in OPERATORS]
        turn = np.exp(0.9j)
        return all(part.op == "d" for part in inner) and all(
            np.allclose(self.trial(node, 1j * turn), turn * self.trial(node, 1j), 1e-12, 0, True)
            for node in (*self.rest, *inner)
            if node != ZERO
        )


def _convolved(integrands: Iterable[Node]) -> list[Node]:
    """The integrands with a multiplier. Others are measured on grids that go beyond the basis."""
    return [prepare(node) for node in integrands if has_multiplier(node)]


def may_be_complex(part: Node) -> bool:
    """Whether this one operation can give complex values from real ones."""
    return part.op in ("python", "multiplier") or isinstance(part.value, complex)


def magnitude_of(node: Node) -> Node:
    """The expression with the modulus of every summand and factor."""
    if node.op in ("+", "*"):
        return Node(node.op, tuple(map(magnitude_of, node.args)))
    return Node("abs", (node,))


def _denoised(node: Node) -> Node:
    """A known function, made zero where its terms cancel, as those of a steady profile do."""
    if not any(part.op == "+" for part in (node, *node.args)):
        return node
    return Node("python", (node, magnitude_of(node)), _Denoise())


class _Denoise(Disguised):
    """Zero in place of values that are no larger than the rounding of their terms."""

    def __call__(self, values: Any, magnitude: Any) -> Any:
        rounding = _CANCELLED * np.nan_to_num(magnitude, posinf=0)
        return np.where(np.abs(values) <= rounding, 0, values)
