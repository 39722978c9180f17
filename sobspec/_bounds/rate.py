"""The growth rate of a problem's equation, in a given norm."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from sobspec._bounds.enclosures.formula import Unproved
from sobspec._bounds.enclosures.reading import read
from sobspec._bounds.enclosures.suprema import Region
from sobspec._bounds.energy import Form
from sobspec._bounds.operators import Linear
from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Norm

LIMITS = "the solution has limits at infinity, so its norms are infinite"
_ACCURACY = 1e-7  # of a supremum: the summary shows six digits


@contextmanager
def in_range() -> Iterator[None]:
    """A context for a proof, in which infinities are ordinary values, and overflow ends it."""
    try:
        with np.errstate(all="ignore"):
            yield
    except OverflowError:  # of an exact coefficient
        raise Unproved("a number in the proof is beyond the range of floating point") from None


def region_of(problem: Problem, span: tuple[float, float], accuracy: float) -> Region:
    lengths = Model(problem, *span).scales.lengths
    return Region(dict(zip(problem.scope.naming.axes, lengths, strict=True)), span, accuracy)


@in_range()
def growth_rate(problem: Problem, norm: Norm, span: tuple[float, float]) -> tuple[float, bool]:
    """μ with d‖u‖/dt ≤ μ ‖u‖ for each solution without the source, and whether there is one."""
    equation, region = Linear.of(problem), region_of(problem, span, _ACCURACY)
    weights = [read(weight) for weight in norm.weights]
    if any(weight.imag or region.supremum(-weight, 0.0) > 0 for weight in weights):
        raise Unproved("a weight of the norm could not be shown to be positive")
    # Rounding may have undone a cancellation, as of V/ε in the equation with V/ε in the norm.
    written = [{key: c.as_written() for key, c in row.items()} for row in equation.rows]
    for rows, own in ((equation.rows, weights), (written, [w.as_written() for w in weights])):
        form = Form.of(rows, problem.scope.naming.axes, own)
        if (rate := form.rates(region, np.array(span), sharp=True).item()) < inf:
            return rate + 0.0, any(equation.sources)
    raise Unproved("the energy method gives it no finite rate in this norm")
