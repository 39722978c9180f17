"""Opening an equation with a polynomial potential to the families with heavy tails.

A nonlocal operator gives modes tails like a power of x, which only those families hold. But the
potential takes their functions out of L². Dividing the equation by q = (1 + (x − c)²/ℓ²)^m, which
grows as fast, leaves bounded coefficients and the same modes: E u/q = A u/q.
"""

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.model import Model
from sobspec._equations.terms import Link, Term
from sobspec._expressions.algebra import ONE, add, apply, multiply, subtract
from sobspec._expressions.polynomials import polynomial
from sobspec._expressions.tree import Node, number


def tempered(model: Model, center: float) -> Model | None:
    """The model divided by q, if it is nonlocal, on the line, and has one polynomial well.

    The quotient is not Hermitian, so it gives no bounds that would reveal the modes of a second.
    """
    parts = [term for term in model.terms if term.factors]
    is_plain = len(model.coordinates) == len(model.unknowns) == 1 and not model.inertia
    if not (is_plain and model.has_slow_tails and parts and all(map(_is_polynomial, parts))):
        return None
    (name,), (width,) = model.coordinates, model.scales.widths([center])
    potential = add(multiply(number(-term.scalar), *term.factors) for term in parts)
    terms = polynomial(potential, [(name, center, width)])
    powers = np.trim_zeros([terms.get((k,), 0.0) for k in range(max(terms)[0], -1, -1)], "f")
    if not _is_one_well(np.array(powers)):
        return None
    y = multiply(number(1 / width), subtract(Node("name", (), name), number(center)))
    weight = apply("^", add([multiply(y, y), ONE]), number(-(len(powers) // 2)))

    def divided(term: Term) -> Term:
        if _is_polynomial(term):
            return term._replace(chain=(Link("function", multiply(weight, *term.factors)),))
        return term._replace(chain=(Link("function", weight), *term.chain))

    linear, inertia = (
        tuple(tuple(map(divided, row)) for row in rows) for rows in (model.linear, model.identity)
    )
    return model.with_operators(linear, inertia)


def _is_polynomial(term: Term) -> bool:
    return [link.op for link in term.chain] == ["polynomial"]


def _is_one_well(powers: Array) -> bool:
    """Whether a polynomial in y is real, rises at both ends, and is level within |y| < 1 only."""
    if len(powers) < 3 or len(powers) % 2 == 0 or powers.imag.any() or powers[0].real < 0:
        return False
    return bool((np.abs(np.roots(np.polyder(powers)).real) < 1).all())
