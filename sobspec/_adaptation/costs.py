"""What a run costs, by a model and not by a clock, so that the same input makes the same choices.

The unit is a second of one core that does about 4e10 operations in it on matrices. Only ratios
matter, and those to a factor of two or so.
"""

from math import log2, prod

from sobspec._bases.frame import Space
from sobspec._equations.model import Model
from sobspec._expressions.tree import names

# A pair of transforms with its pointwise work: for each complex point, and for each call.
_COMPILED, _PLAIN = (6e-9, 1e-6), (45e-9, 3e-5)
_REAL = 0.6  # of a complex point
_DENSE = 8e-10  # for each point and each function of an axis that has no FFT
STRIDE = 3e-3  # the bookkeeping of one stride, with a move
_LOOKING = 2e-7  # for each point of a stride: loading, portraits and a move
_TRIFLE = 0.25  # of that bookkeeping: what is spent on room, so that fewer strides leave their box
_ON_PANELS = 4e-8  # for each pair of waves on the line, in an integral at a saved time
_WAVES = 1e-6  # for each pair of functions: tables of their waves, on two grids
WORTH_COMPILING = 0.02  # without compiled kernels: about what loading them costs

# A step in a Sobolev basis, with its companion: its bookkeeping, and its work for each unknown.
_LINEAR_STEP, _NONLINEAR_STEP, _MOVE = 6e-4, 3e-3, 3e-3
_BANDED, _BY_FFT = 3e-6, 2e-6  # the second also for each binary digit of the size
_BY_TABLE, _BY_TABLES = 1.2e-7, 4e-7  # also for each function of an axis: on the line, and else
_BY_SERIES = 1.5e-7  # likewise, for a linear problem in more dimensions
_PANELS, _QUADRATURE, _FACTORING = 6e-3, 3e-7, 4e-9  # a dense matrix: once, an entry, and for n³
_FIELD = 20  # steps: the quadrature of a coefficient that does not separate


def transform_pair(space: Space, real: bool, compiled: bool) -> float:
    """One stage of one unknown on a mesh."""
    points = prod(frame.size for frame in space)
    if not all(frame.family.plane_waves for frame in space):
        return _PLAIN[1] + points * (_PLAIN[0] + _DENSE * sum(frame.size for frame in space))
    each, call = _COMPILED if compiled else _PLAIN
    return call + points * each * (_REAL if real else 1)


def plain_call(points: float) -> float:
    """The same for so many complex points in a box, where nothing is compiled."""
    return _PLAIN[1] + points * _PLAIN[0]


def looking(points: float) -> float:
    """What a stride costs besides its steps."""
    return STRIDE + _LOOKING * points


def cut_integrals(points: float) -> float:
    """Measuring integrals whose weights need panels, and so a table of all the waves on them."""
    return _ON_PANELS * max(points, _PLAIN[1] / _PLAIN[0]) ** 2


def convolved_integrals(space: Space) -> float:
    """Preparing to measure integrals with a multiplier, in a Sobolev basis on the line."""
    return _WAVES * space[0].size ** 2 * (len(space) == 1)


def trifle(steps: float, compiled: bool) -> float:
    """The points that add little to a stride's bookkeeping, if its steps cost so much for each.

    Where nothing is compiled, they are no more than cost as much as a call does.
    """
    points = _TRIFLE * STRIDE / (steps + _LOOKING)
    return points if compiled else min(points, _PLAIN[1] / _PLAIN[0])


def _is_dense(model: Model) -> bool:
    return any(link.op == "function" for link in model.links) or any(
        not own.power for own in model.multipliers
    )


def galerkin_step(model: Model, space: Space) -> float:
    unknowns = len(model.unknowns) * prod(frame.size for frame in space)
    across, frame = sum(frame.size for frame in space), space[0]
    if model.is_linear_autonomous:
        return _LINEAR_STEP + unknowns * (_BANDED + _BY_SERIES * across * (len(space) > 1))
    if len(space) > 1:
        return _NONLINEAR_STEP + unknowns * _BY_TABLES * across
    by_fft = frame.family.fast_transform and not _is_dense(model)
    return _NONLINEAR_STEP + unknowns * (
        _BY_FFT * log2(frame.size) if by_fft else _BY_TABLE * across
    )


def galerkin_move(model: Model, space: Space) -> float:
    if len(space) > 1:
        panels = any(len(names(node) - {"t"}) > 1 for node in model.known_functions)
        return _MOVE + galerkin_step(model, space) * (1 + _FIELD * panels)
    n = len(model.unknowns) * space[0].size
    return _MOVE + _is_dense(model) * (_PANELS + n * n * (_QUADRATURE + _FACTORING * n))
