"""Levelling off an absorbing wall so steep that its rounding would swamp the matrices."""

import numpy as np

from sobspec._accuracy.companion import enlarged
from sobspec._adaptation.profile import Profile
from sobspec._arrays import EPS
from sobspec._bases.frame import Space
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._equations.terms import Link, Term
from sobspec._expressions.algebra import multiply
from sobspec._expressions.tree import Node, number

# The wall is left this much higher than any rate of the solution. Whatever lies in it is then gone
# long before the first saved time, and a source there leaves less than this share.
_HEIGHT = 1e12
_BULK = 0.1  # of its peak: where the initial value sets the rates


def levelled(model: Model, space: Space, data: Profile, first_interval: float) -> Model:
    """The model with each real rate of absorption on the line cut off, where the space needs that.

    It does if, within its reach, the rate exceeds those of the solution by more than 1/ε.
    """
    (name,), (frame,) = model.coordinates, enlarged(space)
    bulk, reach = {name: np.linspace(*data.extent(_BULK))}, {name: frame.points(frame.size)}

    def level(term: Term, own: str) -> Term:
        if [link.op for link in term.chain] != ["function"] or term != Term(
            own, term.chain, term.scalar
        ):
            return term
        absorption = multiply(number(-term.scalar), *term.factors)
        inside, outside = sample(absorption, bulk), sample(absorption, reach)
        rate = float(np.abs(inside).max()) + 1 / first_interval
        if np.iscomplexobj(outside) or not EPS * outside.max() > rate:
            return term
        return Term(
            own, (Link("function", Node("min", (absorption, number(_HEIGHT * rate)))),), -1.0
        )

    pairs = zip(model.linear, model.unknowns, strict=True)
    rows = tuple(tuple(level(term, own) for term in row) for row, own in pairs)
    return model if rows == model.linear else model.with_linear(rows)
