"""How much an integral changes with relative errors in the unknowns and their derivatives.

Let the integrand f depend on the inputs z₁, z₂, ..., such as u and u_x. Its sensitivity is

    S = Σⱼ ∫ |zⱼ ∂f/∂zⱼ|,

the numerator of a componentwise condition number. A complex input counts twice, for an error in
its modulus and one in its phase. For one term of degree p, S is p ∫|f|. But S has the units of the
integral and its natural size also where f vanishes everywhere, as Im(ū u_x) does for a real u.
"""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, number

# The relative step of the central differences. S is needed to one digit, and a much shorter step
# would make a spike of it wherever a point of the grid meets a jump in f.
_STEP = 1e-3


def variations(integrand: Node, real: bool) -> list[Node]:
    """Copies of the integrand in pairs, with one input scaled up and down."""
    steps = [_STEP] if real else [_STEP, 1j * _STEP]
    return [
        _scaled(integrand, part, 1 + sign * step)
        for part in dict.fromkeys(_inputs(integrand))
        for step in steps
        for sign in (1, -1)
    ]


def sensitivity(values: Sequence[Array], weights: Array) -> float:
    """S, from the values of the `variations` on a grid. It is 0 if it cannot be computed."""
    changes = (np.abs(up - down) for up, down in zip(values[::2], values[1::2], strict=True))
    total = sum(float(np.vdot(weights, change)) for change in changes) / (2 * _STEP)
    return total if np.isfinite(total) else 0.0


def _is_input(node: Node) -> bool:
    return node.op == "unknown" or (node.op in OPERATORS and has_unknown(node))


def _inputs(node: Node) -> list[Node]:
    return [node] if _is_input(node) else [part for arg in node.args for part in _inputs(arg)]


def _scaled(node: Node, part: Node, factor: complex) -> Node:
    if _is_input(node):
        return Node("*", (number(factor), node)) if node == part else node
    return node._replace(args=tuple(_scaled(arg, part, factor) for arg in node.args))
