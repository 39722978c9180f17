"""Refusing a kernel whose values leave out a part of what was meant: beyond a table, or a delta."""

from sobspec._equations.features.jumps import jumps_of
from sobspec._equations.multipliers.formula import Formula
from sobspec._errors import InputError
from sobspec._expressions import show
from sobspec._expressions.algebra import apply, multiply, substitute, subtract
from sobspec._expressions.multipliers import holds_delta
from sobspec._expressions.operators import Multiplier
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import Node, number, walk

_NEGLIGIBLE = 1e-3  # of the kernel's peak, as for a table that counts as decayed


def require_complete(given: Multiplier, kernel: Formula) -> None:
    assert given.kernel
    for table in walk(given.kernel):
        if isinstance(table.value, Interpolant):
            _require_covered(given, kernel, table)
    for function, name in given.differentiated:
        if len(jumps_of(function, name)):
            raise holds_delta(kernel.title, name, "equation")


def _require_covered(given: Multiplier, kernel: Formula, table: Node) -> None:
    """Refuse a kernel that would differ if the table were zero beyond an end, and not level.

    Either may be meant, and a level kernel joins every place to every other.
    """
    assert given.kernel
    for argument, (low, high) in zip(table.args, table.value.ranges, strict=False):
        for side, end in ((">=", low), ("<=", high)):
            cut = multiply(table, apply(side, argument, number(end)))
            guess = subtract(given.kernel, substitute(given.kernel, {table: cut}))
            if _peak(Formula.of(guess, given.space.coordinates, "")) > _NEGLIGIBLE * _peak(kernel):
                name, at = table.value.__name__, show(argument)
                raise InputError(
                    f"the table of {name} ends at {end:g} before it has decayed, and the kernel "
                    "needs values beyond.",
                    f"Extend it to 0, or until it is below {_NEGLIGIBLE:g} of its peak. If the "
                    f"kernel ends there, write {name}({at})*({low:.12g} <= {at} <= {high:.12g}).",
                    "equation",
                )


def _peak(formula: Formula) -> float:
    return float(formula.envelope(0)[1].max())
