"""Starting a loop in a box: from the initial value, or from a series in any basis."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf, pi

import numpy as np

from sobspec._accuracy.box.estimate import Shared
from sobspec._accuracy.box.portrait import reach_of
from sobspec._accuracy.box.twin import finer
from sobspec._accuracy.budget import FINEST
from sobspec._accuracy.leakage import holds
from sobspec._adaptation import anchors
from sobspec._adaptation.box.adapter import BoxAdapter, Trend
from sobspec._adaptation.box.demands import reach_of_profile
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame, Space, on_grid
from sobspec._galerkin.pseudospectral.mesh import Mesh
from sobspec._tasks.evolution.attempts import Plan
from sobspec._tasks.evolution.box.loop import BoxLoop, Progress
from sobspec._tasks.evolution.setup import Setup

# The coarser twin may leave the tolerance over this outside. The finer then leaves much less, and
# their difference has room for the errors in time. By dimension, since in space a margin is dear.
_MARGINS = (6, 4.5, 2.5)
# A box that saved times cut into more than so many strides fits snugly throughout, and what it
# leaves out adds up like their root. Such slight margins rise with that, by this factor at most.
_FEW_STRIDES, _SNUGGEST = 8, 2.5
# Nonlinear terms may magnify errors. On the line this reserve costs less than a second attempt.
_RESERVE = 3.5
_HELD = 3.5  # times their misfit: data that a box holds less well leave too little for the run
_OVERSAMPLING = 1.4  # of the band at each attempt after the second, in case aliasing is the cause
_RELAXATION, _MEANINGLESS = 10, 0.1  # data that no box holds are tried at ever higher levels
# A box is the better frame for an axis if it needs no more than so many times the functions of
# another family, whose transform is a dense matrix.
_LARGER = 12

_Values = Callable[[Sequence[Array]], Array]  # of each unknown, on the grid of the given axes


def strictness_of(setup: Setup, plan: Plan) -> float:
    """The share of the tolerance that an attempt aims for."""
    model = setup.model
    return plan.strictness / (_RESERVE if model.has_rest and len(model.coordinates) == 1 else 1)


def level_of(setup: Setup, plan: Plan) -> float:
    dimensions, saves = len(setup.model.coordinates), len(setup.settings.times) - 1
    snug = min(max(saves / _FEW_STRIDES, 1) ** 0.5, _SNUGGEST) if dimensions > 1 else 1
    margin = _MARGINS[dimensions - 1] * snug
    return max(setup.tolerance * strictness_of(setup, plan) / margin, FINEST)


def adapter_for(setup: Setup, plan: Plan, trend: Trend) -> BoxAdapter:
    planner = anchors.holding_traps(setup.planner, plan.traps).limited_to(plan.ceiling)
    oversampling = _OVERSAMPLING ** max(plan.attempt - 1, 0)
    level = level_of(setup, plan)
    return BoxAdapter(planner, setup.settings.basis, setup.coefficients, level, oversampling, trend)


def _row(profile: Profile, level: float, dimensions: int, insisted: bool) -> Array:
    """The profile's reach along its axis. If a box is insisted on, the nearest that can be had."""
    row = reach_of_profile(profile, level, dimensions)
    while insisted and row.max() == inf and (level := _RELAXATION * level) < _MEANINGLESS:
        row = reach_of_profile(profile, level, dimensions)
    if insisted and row.max() == inf:
        center, width = profile.core()
        return np.array([4 * width - center, 4 * width + center, 100 / width, 100 / width])
    return row


def _first_space(
    setup: Setup, adapter: BoxAdapter, profiles: Sequence[Profile], others: Space
) -> Space | None:
    """A box along each axis where that is asked for or cheaper, and the `others` elsewhere."""
    frames, reach = [], np.full((len(others), 4), -inf)
    for axis, (other, pins) in enumerate(zip(others, setup.settings.basis, strict=True)):
        insisted = pins.family == catalogue.BOX.name
        frames.append(other)
        if other.family.wraps or (pins.family and not insisted):
            continue
        row = (
            _row(profiles[axis], adapter.level, len(others), insisted) if profiles else reach[axis]
        )
        if not profiles:  # a source will say where
            row = np.array([pi * other.scale - other.center, pi * other.scale + other.center, 0, 0])
        points = (row[0] + row[1]) * (row[2] + row[3]) / (2 * pi)
        if insisted or points < _LARGER * other.size or (len(others) == 1 and points < inf):
            reach[axis] = row if profiles else -inf
            frames[-1] = Frame(
                catalogue.BOX, other.size, (row[0] + row[1]) / (2 * pi), (row[1] - row[0]) / 2
            )
    if not any(frame.family.plane_waves for frame in frames):
        return None
    return adapter.first_space(tuple(frames), reach)


def _loop(
    setup: Setup,
    plan: Plan,
    profiles: Sequence[Profile],
    others: Space,
    progress: Progress,
    inherited: float,
    values: tuple[_Values, _Values],
) -> BoxLoop | None:
    adapter = adapter_for(setup, plan, Trend())
    space = _first_space(setup, adapter, profiles, others)
    if space is None or not (setup.is_boxed or adapter.holds_anchors(space)):
        return None

    def sampled(mesh: Mesh, f: _Values) -> Array:
        return mesh.series(f([x.ravel() for x in mesh.variables.values()]))

    loop = BoxLoop(setup, adapter, space, progress, Shared(inherited), strictness_of(setup, plan))
    loop.start_from(lambda coarse, fine: (sampled(coarse, values[0]), sampled(fine, values[1])))
    return loop


def from_data(setup: Setup, plan: Plan) -> BoxLoop | None:
    """The loop at the start of the run, if a box is asked for or holds the data."""

    def values(axes: Sequence[Array]) -> Array:
        return setup.initial(*np.ix_(*axes))

    profiles, start = setup.data.profiles, Progress(setup.model.start)
    if not (loop := _loop(setup, plan, profiles, setup.direct.space, start, 0.0, (values, values))):
        return None
    misfit = setup.misfit(loop.twins.finer_space, loop.pair.fine)
    if max(_HELD * misfit, loop.pair.glimpsed) > setup.tolerance and not setup.is_boxed:
        return None
    loop.estimate.begin(loop.pair, misfit, setup.initial)
    return loop


def from_series(
    setup: Setup,
    plan: Plan,
    twins: tuple[tuple[Space, Array], tuple[Space, Array]],
    progress: Progress,
    shared: float,
) -> BoxLoop | None:
    """The loop at a later time, from two series in any frames with an error in common."""
    (others, _), (space, fine) = twins
    profiles = (
        [Profile.of_series(space, fine, axis) for axis in range(len(space))] if fine.any() else []
    )
    values = partial(on_grid, *twins[0]), partial(on_grid, *twins[1])
    return _loop(setup, plan, profiles, others, progress, shared, values)


def can_hold(setup: Setup, plan: Plan, space: Space) -> bool:
    """Whether a box like that one can be grown to hold the plan's traps."""
    adapter = adapter_for(setup, plan, Trend())
    wider = finer(adapter.first_space(space, reach_of(space)), setup.real, setup.tolerance)
    return adapter.holds_anchors(space) and all(holds(wider, trap) for trap in plan.traps)
