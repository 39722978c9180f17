"""Estimating the memory of a run before it is spent."""

from math import prod

from sobspec._bases.frame import Space
from sobspec._equations.model import Model
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._machine import available_memory


def _is_dense(link: Link, rational: bool) -> bool:
    """Whether a link's matrix is. Laguerre functions keep `hilbert` and powers of |∂| banded."""
    if link.op == "fractional_laplacian":
        return not (rational and isinstance(link.value, float) and link.value % 0.5 == 0)
    return link.op == "function" or (link.op == "hilbert" and not rational)


def needed(model: Model, space: Space, stages: int) -> float:
    """Roughly the bytes that steps with so many stages take."""
    unknowns = len(model.unknowns) * prod(frame.size for frame in space)
    largest = max(frame.size for frame in space)
    arrays = 40.0 if model.is_linear_autonomous else stages * (60 + 12 * 1.5 ** len(space))
    if len(space) > 1:
        return 16 * (arrays * unknowns + 40 * largest**2)
    rational = space[0].family.name == "laguerre"
    dense = any(_is_dense(link, rational) for link in model.links)
    tables = 8 * largest**2 if model.has_rest and not rational else 0
    return 16 * ((arrays + 24 * stages) * unknowns + (40 * unknowns**2 if dense else 0) + tables)


def fits(model: Model, space: Space, stages: int) -> bool:
    bytes_ = needed(model, space, stages)
    return bytes_ < 2**28 or bytes_ < 0.8 * available_memory()


def require_memory(model: Model, space: Space, stages: int) -> None:
    if not fits(model, space, stages):
        raise InputError(
            f"a basis of {' × '.join(str(frame.size) for frame in space)} functions would take "
            f"about {needed(model, space, stages) / 2**30:.3g} GB for this equation, and "
            f"{available_memory() / 2**30:.3g} GB are at hand.",
            "Use a smaller basis.size, or leave it out.",
            "basis.size",
        )
