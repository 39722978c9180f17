"""The lengths that known functions have, in whatever units they are written.

This is dimensional analysis. Each part of a formula is replaced by its leading power c·|x|^p. The
argument of a function such as exp is a pure number, so c·ℓ^p = 1 gives a length ℓ. The terms of a
sum have one dimension, so c·ℓ^p = c′·ℓ^p′ gives another. A callable is sampled at every scale.
"""

from collections.abc import Iterable
from itertools import combinations
from math import exp, log
from typing import NamedTuple

import numpy as np

from sobspec._expressions import evaluate
from sobspec._expressions.functions import CONDITIONS
from sobspec._expressions.text.printing import Disguised
from sobspec._expressions.tree import Node, names

# Lengths lie between this and its reciprocal in any system of units: in metres, the Planck length
# is 2e-35 and the visible universe 1e27.
LONGEST = 1e40
_SAME_SIZE = frozenset({"abs", "conj", "real", "imag", "d", "multiplier"})
_LIKE_SUMS = frozenset({"+", "min", "max", "atan2", *CONDITIONS})
# A callable is sampled in steps of 5%, which show a bump a thousand widths from 0 by its flank.
_DISTANCES = np.exp(np.arange(-log(LONGEST), log(LONGEST), 0.05))
_MARKED = 0.1  # of its largest change between samples: a smaller one is no feature
_ENDS = 100  # samples: a power of x changes most within these at either end, and has no length


class Lengths(NamedTuple):
    """The width of the narrowest feature, and the greatest of all widths and distances from 0."""

    short: float = 1.0
    long: float = 1.0


class _Power(NamedTuple):
    """exp(level)·|x|^exponent. A part that vanishes has none."""

    exponent: float
    level: float


_PURE = _Power(0.0, 0.0)


def lengths(nodes: Iterable[Node], name: str) -> Lengths | None:
    """The lengths along one variable, with the others at 0. Constants and powers have none."""
    reader = _Reader(name)
    for node in nodes:
        reader.power(node)
    widths, places = (
        [exp(level) for level in levels if abs(level) < log(LONGEST)]
        for levels in (reader.widths, reader.places)
    )
    return Lengths(min(widths or places), max(widths + places)) if widths or places else None


class _Reader:
    """Gathers the logarithms of widths, and of places such as the a of x − a."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.widths: list[float] = []
        self.places: list[float] = []

    def power(self, node: Node) -> _Power | None:
        """The leading power of an expression, whose lengths are noted on the way."""
        op, args, value = node
        if op == "number":
            return _Power(0.0, log(abs(value))) if value else None
        if not args:
            return _Power(1.0, 0.0) if value == self._name else None
        if op in _SAME_SIZE or isinstance(value, Disguised):
            return self.power(args[0])
        if op in _LIKE_SUMS:
            return self._balanced(node)
        if op == "where":
            return max(filter(None, [self.power(part) for part in args][1:]), default=None)
        if exponents := _exponents(node):
            return _product([self.power(part) for part in args], exponents)
        if op == "python":
            self._sample(node)
        elif op == "sign":  # whose argument may be in any unit
            self.power(args[0])
        else:
            for part in args:
                self._pure(part)
        return _PURE

    def _balanced(self, node: Node) -> _Power | None:
        """Note where the terms of a sum, or the sides of a comparison, are equal."""
        terms = [power for part in node.args if (power := self.power(part))]
        for a, b in combinations(dict(sorted(terms)).items(), 2):
            is_shift = node.op != "atan2" and (a[0], b[0]) == (0, 1)
            (self.places if is_shift else self.widths).append((a[1] - b[1]) / (b[0] - a[0]))
        return max(terms, default=None) if node.op in ("+", "min", "max") else _PURE

    def _pure(self, node: Node) -> None:
        """Note where an argument reaches 1: by its fastest term, and by its leading one."""
        terms = filter(None, map(self.power, node.args if node.op == "+" else (node,)))
        if levels := [-level / exponent for exponent, level in sorted(terms) if exponent]:
            self.widths += [min(levels), levels[-1]]

    def _sample(self, node: Node) -> None:
        """Note how near to 0 a callable first changes markedly."""
        if self._name not in (variables := names(node)):
            return
        x = np.concatenate([-_DISTANCES, _DISTANCES])
        values = evaluate(node, dict.fromkeys(variables, np.zeros(1)) | {self._name: x})
        with np.errstate(all="ignore"):
            changes = np.abs(np.diff(np.broadcast_to(values, x.shape).reshape(2, -1))).max(axis=0)
        changes[~np.isfinite(changes)] = 0
        first = int((changes >= _MARKED * changes.max()).argmax())
        if _ENDS < first < len(changes) - _ENDS and changes.max() < LONGEST**4:
            self.widths.append(log(_DISTANCES[first]))


def _exponents(node: Node) -> list[float]:
    """The powers to which an operation raises its operands, if it is a product of such."""
    if node.op == "^" and node.args[1].op == "number":
        return [node.args[1].value.real]
    return {"*": [1.0] * len(node.args), "/": [1.0, -1.0], "sqrt": [0.5]}.get(node.op, [])


def _product(powers: list[_Power | None], exponents: list[float]) -> _Power | None:
    exponent = level = 0.0
    for power, times in zip(powers, exponents, strict=False):
        if power is None:
            return None
        exponent, level = exponent + times * power.exponent, level + times * power.level
    return _Power(round(exponent, 9), level)
