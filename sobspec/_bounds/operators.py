"""A linear equation as u_t = L u + f, with L a matrix of differential operators in formulas.

It is read from the problem as the user gave it, and not from the terms that the solver steps.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from sobspec._bounds.enclosures.formula import ONE, ZERO, Formula, Unproved
from sobspec._bounds.enclosures.reading import read, reciprocal, times
from sobspec._equations.problem import Problem, arguments_of
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node

# What states such a problem.
_ON_ALL_SPACE = {"equation", "initial", "parameters", "coordinates", "time_variable"}


class Derivative(NamedTuple):
    """An unknown, by its number, differentiated along each of the variables in `path`."""

    unknown: int
    path: tuple[str, ...] = ()  # sorted

    def further(self, name: str) -> "Derivative":
        return Derivative(self.unknown, tuple(sorted((*self.path, name))))


Row: TypeAlias = dict[Derivative, Formula]  # Σ coefficient · derivative
_SOURCE = Derivative(-1)  # the function 1, whose coefficient is a term without unknowns


def gathered(terms: Iterable[tuple[Derivative, Formula]]) -> Row:
    total: Row = {}
    for key, coefficient in terms:
        total[key] = total.get(key, ZERO) + coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient}


def differentiated(row: Row, path: Iterable[str]) -> Row:
    """By the product rule."""
    for name in path:
        terms = [(key, coefficient.derivative(name)) for key, coefficient in row.items()]
        row = gathered(terms + [(key.further(name), c) for key, c in row.items() if key != _SOURCE])
    return row


def scaled(row: Row, factor: Formula) -> Row:
    return gathered((key, factor * coefficient) for key, coefficient in row.items())


def _row(node: Node, unknowns: tuple[str, ...]) -> Row:
    op, args, value = node
    if not has_unknown(node):
        return gathered([(_SOURCE, read(node))])
    if op == "unknown":
        return {Derivative(unknowns.index(value)): ONE}
    if op == "+":
        return gathered(term for part in args for term in _row(part, unknowns).items())
    if op == "d":
        return differentiated(_row(args[0], unknowns), [value])
    active = [part for part in args if has_unknown(part)]
    if len(active) > 1 or not (op == "*" or (op == "/" and active[0] is args[0])):
        nonlocal_here = is_nonlocal(Node(op))
        raise Unproved(
            f"{value.shown() if value else op} is no local operator"
            if nonlocal_here
            else "the equation is nonlinear"
        )
    row = _row(active[0], unknowns)
    for known in (read(part) for part in args if not has_unknown(part)):
        factor = known if op == "*" else reciprocal(known)
        row = gathered((key, times(factor, coefficient)) for key, coefficient in row.items())
    return row


class Linear(NamedTuple):
    """u_t = L u + f: for each unknown, its row of L and its source."""

    rows: tuple[Row, ...]
    sources: tuple[Formula, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Linear":
        if more := sorted(arguments_of(problem).keys() - _ON_ALL_SPACE):
            raise Unproved(f"the estimates are for all of space, and the problem has a {more[-1]}")
        found: dict[int, Row] = {}
        for residual in problem.residuals:
            row = _row(residual, problem.unknowns)
            rates = [key for key in row if "t" in key.path]
            if len(rates) != 1 or rates[0].path != ("t",) or rates[0].unknown in found:
                raise Unproved("the equation is not solved for its time derivative")
            factor = -reciprocal(row.pop(rates[0]))
            found[rates[0].unknown] = {key: times(factor, c) for key, c in row.items()}
        rows = [found[k] for k in range(len(found))]
        sources = tuple(row.pop(_SOURCE, ZERO) for row in rows)
        if any(c.has_delta for row in rows for c in row.values()):
            raise Unproved("a coefficient jumps under a derivative")
        return cls(tuple(rows), sources)

    def coefficient(self, order: int) -> Formula:
        """That of a derivative in one equation on the line."""
        return next((c for key, c in self.rows[0].items() if len(key.path) == order), ZERO)

    @property
    def order(self) -> int:
        return max((len(key.path) for row in self.rows for key in row), default=0)
