"""An equation as u_t = p(∂) u + N(u, t): constant coefficients, and all the rest."""

from functools import cached_property, lru_cache

import numpy as np

from sobspec._equations.model import Model, Rows, may_be_complex
from sobspec._equations.multipliers import operator
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.terms import Term
from sobspec._expressions.algebra import ONE, ZERO, add, multiply
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, number, walk


def _is_constant(term: Term) -> bool:
    """Whether it is a number for each wave of a box. A kernel or a long range needs more room."""
    multipliers = [multiplier(link.value) for link in term.chain if link.op == "multiplier"]
    return (
        term.clock == ONE
        and all(link.op in OPERATORS for link in term.chain)
        and all(own.symbol and not own.is_long_range for own in multipliers)
    )


def _is_imaginary(term: Term) -> bool:
    """Whether the symbol of a term with constant coefficients is."""
    value = term.scalar
    for op, operand in term.chain:
        symbol = multiplier(operand).symbol if op == "multiplier" else None
        if symbol and not symbol.is_real and not symbol.is_imaginary:
            return False
        value *= 1 if symbol and symbol.is_real else 1j
    return not value.real


def summands(node: Node) -> list[Node]:
    """With a constant factor on a sum multiplied out."""
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        return [multiply(node.args[0], part) for part in summands(node.args[1])]
    if node.op == "+":
        return [found for part in node.args for found in summands(part)]
    return [] if node == ZERO else [node]


def _factors(node: Node) -> list[Node]:
    """With each whole power of an unknown written out."""
    if node.op == "*":
        return [found for part in node.args for found in _factors(part)]
    if node.op == "^" and node.args[0].op == "unknown" and node.args[1].value in range(2, 17):
        return [node.args[0]] * int(node.args[1].value)
    return [node]


def _as_flux(summand: Node) -> Node:
    """c uᵐ ∂u as ∂(c uᵐ⁺¹/(m + 1)), which takes one transform less and keeps the mass."""
    factors = _factors(summand)
    slopes = [part for part in factors if part.op == "d" and part.args[0].op == "unknown"]
    if len(slopes) != 1:
        return summand
    (unknown,), constants = slopes[0].args, [part for part in factors if part.op == "number"]
    power = factors.count(unknown) + 1
    if power + len(constants) != len(factors):
        return summand
    flux = slopes[0]._replace(args=(Node("^", (unknown, number(power))),))
    return multiply(*constants, number(1 / power), flux)


def _gathered(terms: tuple[Term, ...]) -> list[Node]:
    """Terms that differ only in the functions in front of them, as one product each."""
    groups: dict[Term, list[Node]] = {}
    for term in terms:
        front = next((k for k, link in enumerate(term.chain) if link.op in OPERATORS), None)
        factors = Term("", term.chain[:front]).factors
        behind = Term(term.unknown, term.chain[len(factors) :], 1.0, term.clock)
        groups.setdefault(behind, []).append(multiply(number(term.scalar), *factors))
    return [multiply(add(parts), term.node()) for term, parts in groups.items()]


def order_of(node: Node) -> float:
    """The most derivatives that are taken of an unknown."""
    own = operator.order_of(node.op, node.value)
    own -= multiplier(node.value).smoothing if node.op == "multiplier" else 0
    return own + max(map(order_of, node.args), default=0) if has_unknown(node) else 0


def _with_moduli(node: Node) -> Node:
    """With each product of an unknown and its conjugate as a squared modulus."""
    if node.op != "*":
        return node._replace(args=tuple(map(_with_moduli, node.args)))
    factors = list(map(_with_moduli, _factors(node)))
    for unknown in [part for part in factors if part.op == "unknown"]:
        if (conjugate := Node("conj", (unknown,))) in factors:
            factors.remove(conjugate)
            factors[factors.index(unknown)] = Node("^", (Node("abs", (unknown,)), number(2)))
    return multiply(*factors)


def power_of(summand: Node) -> tuple[str, float] | None:
    """The unknown and the exponent, if the summand is a known function times |u| to a power."""
    active = [part for part in _factors(summand) if has_unknown(part)]
    base, exponent = active[0].args if active[0].op == "^" else (active[0], ONE)
    if len(active) > 1 or base.op != "abs" or type(exponent.value) is not float:
        return None
    return (base.args[0].value, exponent.value) if base.args[0].op == "unknown" else None


def _sees_moduli_only(node: Node) -> bool:
    if node.op == "abs" and node.args[0].op == "unknown":
        return True
    return node.op not in ("unknown", "d", "integral") and all(map(_sees_moduli_only, node.args))


class Semilinear:
    """`constant` has the terms of p, `variable` the other linear ones, and `rest` all of N."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.constant: Rows = tuple(tuple(filter(_is_constant, row)) for row in model.linear)
        self.variable: Rows = tuple(
            tuple(t for t in row if not _is_constant(t)) for row in model.linear
        )
        self._parts = [
            [*_gathered(row), *map(_as_flux, summands(rest))]
            for row, rest in zip(self.variable, model.rest, strict=True)
        ]
        self.rest = tuple(map(add, self._parts))
        self.has_rest = any(self._parts)

    @cached_property
    def exists(self) -> bool:
        """Whether any operator on a time derivative can be divided out, wave by wave."""
        model = self._model
        rows = zip(model.inertia or model.identity, model.unknowns, strict=True)
        return all(_is_constant(t) and t.unknown == own for row, own in rows for t in row)

    @cached_property
    def is_coupled(self) -> bool:
        """Whether p takes one unknown into the equation of another."""
        rows = zip(self.constant, self._model.unknowns, strict=True)
        return any(term.unknown != own for row, own in rows for term in row)

    @cached_property
    def orders(self) -> tuple[float, float]:
        """Those of p and of N, as differential operators."""
        constant = max((term.order for row in self.constant for term in row), default=0)
        return constant, max(map(order_of, self.rest))

    @cached_property
    def is_reversible(self) -> bool:
        """Whether p neither damps nor amplifies one wave more than another."""
        terms = [term for row in self.constant for term in row if term.chain]
        return all(map(_is_imaginary, terms))

    @cached_property
    def rates(self) -> list[tuple[Node, Node]] | None:
        """Real a and b for each unknown, if N = (a + ib) u and that has the flow exp(h(a + ib)) u.

        It has if a and b stay constant meanwhile: if a is a known function, and b depends on the
        moduli of the unknowns alone, which a = 0 keeps. With another a they change like exp(at),
        and b may still be a sum of their powers, whose means over the step are known.
        """
        if self._model.inertia:
            return None
        found = []
        for own, name in zip(self._parts, self._model.unknowns, strict=True):
            parts = [self._rate(summand, Node("unknown", (), name)) for summand in own]
            if None in parts:
                return None
            found.append((add(p[0] for p in parts if p), add(p[1] for p in parts if p)))
        if any(has_unknown(gain) for gain, _ in found):
            return None
        has_gain = any(gain != ZERO for gain, _ in found)
        in_powers = all(
            power_of(part) for _, b in found for part in summands(b) if has_unknown(part)
        )
        return found if in_powers or not has_gain else None

    @cached_property
    def has_quadratic_kicks(self) -> bool:
        """Whether p is a kinetic energy and N a potential, so that [N, [N, [N, p]]] = 0."""
        links = [link for row in self.constant for term in row for link in term.chain]
        gains, phases = zip(*self.rates or (), strict=True)
        steady = all(gain == ZERO for gain in gains) or not any(map(has_unknown, phases))
        return steady and self.orders[0] <= 2 and all(link.op == "d" for link in links)

    def _rate(self, summand: Node, own: Node) -> tuple[Node, Node] | None:
        factors = _factors(summand)
        if own not in factors:
            return None
        factors.remove(own)
        rate = _with_moduli(multiply(*factors))
        if not _sees_moduli_only(rate):
            return None
        parts = list(map(self._real_and_imaginary, summands(rate)))
        return add(real for real, _ in parts), add(imaginary for _, imaginary in parts)

    def _real_and_imaginary(self, node: Node) -> tuple[Node, Node]:
        factors = node.args if node.op == "*" else (node,)
        mixed = [part for part in factors if self._is_complex(part)]
        real = [part for part in factors if part not in mixed]
        if len(mixed) == 1 and mixed[0].op == "number":
            parts = [number(mixed[0].value.real), number(mixed[0].value.imag)]
        elif mixed and mixed[-1].op == "+":
            spread = (multiply(*mixed[:-1], part) for part in mixed[-1].args)
            parts = list(map(add, zip(*map(self._real_and_imaginary, spread), strict=True)))
        elif mixed:
            parts = [Node(part, (multiply(*mixed),)) for part in ("real", "imag")]
        else:
            parts = [ONE, ZERO]
        return multiply(*real, parts[0]), multiply(*real, parts[1])

    def _is_complex(self, node: Node) -> bool:
        return any(map(may_be_complex, walk(node))) and bool(
            np.iscomplexobj(self._model.trial(node, 1j))
        )


@lru_cache(maxsize=2)
def semilinear(model: Model) -> Semilinear:
    return Semilinear(model)
