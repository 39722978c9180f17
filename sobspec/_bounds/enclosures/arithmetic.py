"""Evaluating a formula: at points, or in any arithmetic of enclosures."""

from collections.abc import Mapping
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.formula import Atom, Formula, Rational, Unproved
from sobspec._expressions.functions import OPERATIONS, raise_to


class Enclosure(Protocol):
    """A set of values. Each operation gives a set that holds every result."""

    def constant(self, value: Rational) -> Self: ...
    def __add__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...
    def power(self, exponent: Rational) -> Self: ...
    def apply(self, op: str) -> Self: ...


_E = TypeVar("_E", bound=Enclosure)


@np.errstate(all="ignore")
def enclose(
    formula: Formula, variables: Mapping[str, _E], known: dict[Atom, _E] | None = None
) -> _E:
    """A real formula on enclosures of its variables. `known` keeps the atoms, for further calls."""
    if formula.has_delta:
        raise Unproved("a coefficient jumps or kinks where the estimate needs its derivative")
    return _enclose(formula, variables, {} if known is None else known)


def _enclose(formula: Formula, variables: Mapping[str, _E], known: dict[Atom, _E]) -> _E:
    like = next(iter(variables.values()))
    total = None
    for monomial, coefficient in formula.terms.items():
        term = None if monomial and coefficient == 1 else like.constant(coefficient)
        for atom, exponent in monomial:
            if atom.argument is None:
                known[atom] = variables[atom.op]
            elif atom not in known:
                inner = _enclose(atom.argument, variables, known)
                known[atom] = inner if atom.op == "sum" else inner.apply(atom.op)
            factor = known[atom] if exponent == 1 else known[atom].power(exponent)
            term = factor if term is None else term * factor
        assert term is not None
        total = term if total is None else total + term
    return like.constant(0) if total is None else total


class _Points:
    """Plain floating-point values."""

    def __init__(self, values: Any) -> None:
        self.values = values

    def constant(self, value: Rational) -> "_Points":
        return _Points(np.float64(value))

    def __add__(self, other: "_Points") -> "_Points":
        return _Points(self.values + other.values)

    def __mul__(self, other: "_Points") -> "_Points":
        return _Points(self.values * other.values)

    def power(self, exponent: Rational) -> "_Points":
        return _Points(raise_to(self.values, float(exponent)))

    def apply(self, op: str) -> "_Points":
        return _Points((self.values > 0) * 1.0 if op == "step" else OPERATIONS[op](self.values))


def sampled(formula: Formula, variables: Mapping[str, Any]) -> Array:
    """The values of a real or complex formula, at points that broadcast."""
    points = {name: _Points(np.asarray(x, float)) for name, x in variables.items()}
    known: dict[Atom, _Points] = {}
    values = enclose(formula.real, points, known).values
    if formula.imag:
        values = values + 1j * enclose(formula.imag, points, known).values
    return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, variables.values())))
