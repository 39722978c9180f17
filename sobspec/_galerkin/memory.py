"""Estimating the memory of a run before it is spent."""

from math import prod

from sobspec._bases.family import Family
from sobspec._bases.frame import Space
from sobspec._bases.products import LARGE
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._machine import available_memory

_BYTES = 16  # of a complex number
# How many arrays of each shape are alive at once, with those that are cached for other step sizes.
_LINEAR_STATES = 40  # states, in a step of u_t = L u
_STAGE_STATES, _STAGE_GRIDS = 60, 12  # states and grids for each stage, in any other step
_GRID_DENSITY = 1.5  # points of a grid for each function, along each axis
_BAND_ROWS = 24  # of the factors of a banded matrix, for each stage
_DENSE_MATRICES = 40  # of a dense operator, or of one axis in more dimensions
_FEWEST_DENSE = 10  # that any steps with a dense operator take
_LARGE_ROWS = 300  # of the factors of a coefficient's band, for each stage
_TABLES = 8  # n × n blocks in the tables of a transform without an FFT
_TRIFLE = 2**28  # bytes that any machine has, so that it need not be asked
_USABLE = 0.8  # the share of the memory that a run may take


def _is_dense(link: Link, family: Family) -> bool:
    """Whether a link's matrix is dense in the family."""
    if link.op != "multiplier" or family.wraps:
        return link.op == "function"
    power = multiplier(link.value).power
    return not (power and family.power_is_banded(power.exponent))


def is_large(model: Model, space: Space) -> bool:
    """Whether it is an evolution on a line so long that its coefficients are best not dense."""
    is_local_run = model.end > model.start and not model.is_nonlocal
    is_long = len(space) == 1 and space[0].size >= LARGE
    return is_local_run and is_long and space[0].family.has_large_products


def needed(model: Model, space: Space, stages: int) -> float:
    """Roughly the bytes that steps with so many stages take."""
    unknowns = len(model.unknowns) * prod(frame.size for frame in space)
    largest, family = max(frame.size for frame in space), space[0].family
    each_stage = _STAGE_STATES + _STAGE_GRIDS * _GRID_DENSITY ** len(space)
    numbers = unknowns * (_LINEAR_STATES if model.is_linear_autonomous else stages * each_stage)
    if len(space) > 1:
        return _BYTES * (numbers + _DENSE_MATRICES * largest**2)
    numbers += _BAND_ROWS * stages * unknowns
    if is_large(model, space):
        numbers += _LARGE_ROWS * stages * unknowns
    elif any(_is_dense(link, family) for link in model.links):
        numbers += _DENSE_MATRICES * unknowns**2
    if model.has_rest and not family.fast_transform:
        numbers += _TABLES * largest**2
    return _BYTES * numbers


def fits(model: Model, space: Space, stages: int) -> bool:
    bytes_ = needed(model, space, stages)
    return bytes_ < _TRIFLE or bytes_ < _USABLE * available_memory()


def require_memory(model: Model, space: Space, stages: int) -> None:
    if not fits(model, space, stages):
        raise InputError(
            f"a basis of {' × '.join(str(frame.size) for frame in space)} functions would take "
            f"about {needed(model, space, stages) / 2**30:.3g} GB for this equation, and "
            f"{available_memory() / 2**30:.3g} GB are at hand.",
            "Use a smaller basis.size, or leave it out.",
            "basis.size",
        )


def require_dense(unknowns: int) -> None:
    """For a coefficient that needs a dense matrix even on a line that `is_large`."""
    if (bytes_ := _BYTES * _FEWEST_DENSE * unknowns**2) > _USABLE * available_memory():
        raise InputError(
            f"a coefficient needs dense matrices in this basis, which would take about "
            f"{bytes_ / 2**30:.3g} GB, and {available_memory() / 2**30:.3g} GB are at hand.",
            "Use a smaller basis.size, or leave the family out.",
            "basis.size",
        )
