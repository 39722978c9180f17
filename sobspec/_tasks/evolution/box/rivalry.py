"""Whether a box or a Sobolev basis is the cheaper way through the rest of a run."""

from bisect import bisect_right

from sobspec._adaptation import costs
from sobspec._adaptation.profile import Profile
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame, Space
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.model import Model
from sobspec._equations.posed import damps
from sobspec._equations.semilinear import order_of, semilinear
from sobspec._expressions.structure import general_parts, has_multiplier
from sobspec._expressions.tree import Node
from sobspec._tasks.evolution.box.loop import BoxLoop
from sobspec._tasks.evolution.box.twins import STABLE
from sobspec._tasks.evolution.loop import Breakdown
from sobspec._tasks.evolution.setup import Setup

FEWEST_STEPS = 10  # that a run takes in a Sobolev basis, and about the strides that it takes else
# A box is taken if a Sobolev basis would cost this much, and so many times as much as the box. A
# linear problem has to gain more, since it gives up its certificate.
_WORTH, _WORTH_IF_LINEAR = (0.04, 1.5), (0.08, 2.5)
_FEWEST_MOVES, _MOST_MOVES = 3, 30  # of its frames. Beyond that, one frame tends to hold all
_RADIANS_PER_MOVE = 3  # of the solution's change
_UNDERESTIMATE = 2.5  # the usual cost of a run over its least
_LONGER = 8  # times as long as one in a box: an implicit step through undamped waves, at the most
_TRIED_SIZE, _MISFIT = (512, 96, 48), 10  # by dimension; and times the level


def is_open(setup: Setup) -> bool:
    """Whether the choice is the solver's, and the equation suits a box.

    Heavy tails, limits at infinity and stiff terms beyond the symbol do not, nor does a damped
    linear drift, whose exponential is cheap. A check that a norm decays calls for a guarantee.
    """
    model, settings = setup.model, setup.settings
    if settings.norm or settings.method or settings.order or settings.step or settings.guarantee:
        return False
    if any(check.kind == "decays" for check in settings.checks) or not suits(setup):
        return False
    if model.is_linear_autonomous and _has_polynomials_only(model):
        return False
    parts = semilinear(model)
    symbol, rest = parts.orders[0], _stiff_order(model)
    most = 0 if model.is_linear_autonomous else max(symbol - 1, 1)
    return parts.exists and rest <= most and not _takes_heavy_tails(setup)


def _takes_heavy_tails(setup: Setup) -> bool:
    """Whether a multiplier makes such tails, and a box is not the best that can be had for them.

    It is in several dimensions if no family with heavy tails can serve.
    """
    axes = range(len(setup.model.coordinates))
    return setup.model.has_slow_tails and (
        len(axes) == 1 or any(setup.planner.options(k)[0].heavy_tails for k in axes)
    )


def _has_polynomials_only(model: Model) -> bool:
    """Such a well holds its waves for ever, and Hermite functions take any time in a few steps."""
    return {link.op for link in model.links} & {"polynomial", "function"} == {"polynomial"} and len(
        model.coordinates
    ) == 1


def _stiff_order(model: Model) -> float:
    """The most derivatives that N takes of an equation's own unknown, where short waves die out.

    Any method has to follow waves that do not, and one unknown's pull on another has no rate.
    """
    rows = zip(semilinear(model).rest, model.unknowns, strict=True)
    order = max(order_of(_in_one_unknown(rest, name)) for rest, name in rows)
    return order if not order or damps(model) else 0


def _in_one_unknown(node: Node, name: str) -> Node:
    """With the others taken for known functions."""
    if node.op == "unknown" and node.value != name:
        return Node("name", (), node.value)
    return node._replace(args=tuple(_in_one_unknown(part, name) for part in node.args))


def suits(setup: Setup) -> bool:
    """Whether the user has pinned no basis, and each axis is a whole line or a period."""
    unpinned = not any(pins.is_pinned for pins in setup.settings.basis)
    return unpinned and not (isinstance(setup.model, Remainder) or any(setup.planner.layouts))


def _terms(setup: Setup) -> tuple[float, float]:
    return _WORTH_IF_LINEAR if setup.model.is_linear_autonomous else _WORTH


def is_worth_a_look(setup: Setup, cost: float) -> bool:
    return cost > _terms(setup)[0]


def least_cost(setup: Setup, space: Space, t: float) -> float:
    """Of the run from t on, in a Sobolev basis that is no smaller than the space."""
    steps = max(saves_left(setup, t), FEWEST_STEPS)
    move = costs.galerkin_move(setup.model, space)
    if any(map(has_multiplier, setup.settings.integrals.values())):
        move += costs.convolved_integrals(space)
    return steps * costs.galerkin_step(setup.model, space) + _FEWEST_MOVES * move


def may_be_dear(setup: Setup) -> bool:
    """Whether a box is worth considering before the first step."""
    least = least_cost(setup, setup.direct.space, setup.model.start)
    return is_worth_a_look(setup, _UNDERESTIMATE * least)


def saves_left(setup: Setup, t: float) -> int:
    return len(setup.settings.times) - bisect_right(setup.settings.times, t)


def _steps_through_waves(loop: BoxLoop, span: float) -> float:
    """The fewest implicit steps over that time, if waves limit them as they do those in a box."""
    model = loop.setup.model
    return 0.0 if model.is_linear_autonomous or damps(model) else span / loop.gait.h / _LONGER


def is_cheaper(loop: BoxLoop, space: Space, cost: float) -> bool:
    """Whether the loop would do the rest of the run for much less than a Sobolev basis.

    That has the given space, and would cost at least so much. Undamped waves tell more: its steps
    have to follow them too, and so do its frames unless its matrices are cheap.
    """
    setup, model, left = loop.setup, loop.setup.model, loop.setup.settings.times[-1] - loop.t
    try:
        loop.prepare(loop.t + left)
    except Breakdown:
        return False
    if not damps(model):
        steps = _steps_through_waves(loop, left)
        moves = min(left * loop.rate() / _RADIANS_PER_MOVE, _MOST_MOVES)
        cost = max(
            cost,
            steps * costs.galerkin_step(model, space) + moves * costs.galerkin_move(model, space),
        )
    h = min(loop.gait.h, STABLE / (loop.stiffness() or 1e-300))
    strides = max(saves_left(setup, loop.t), FEWEST_STEPS / 2)
    own = loop.twins.cost(left, h, True) + strides * costs.looking(loop.pair.coarse.size)
    # A rough weight beside a multiplier is as dear in any basis.
    local = [node for node in setup.settings.integrals.values() if not has_multiplier(node)]
    if len(space) == 1 and any(map(general_parts, local)):
        own += strides * costs.cut_integrals(loop.pair.coarse.size)
    return is_worth_a_look(setup, cost) and _terms(setup)[1] * own < cost


def cost_in_basis(loop: BoxLoop) -> float:
    """That of the whole run, if it were all like the present.

    An implicit step takes a radian or so of the solution's change, however stiff the equation.
    """
    setup, twins, pair = loop.setup, loop.twins, loop.pair
    dimensions, frames = len(twins.space), []
    planner = setup.planner.limited_to(_TRIED_SIZE[dimensions - 1])
    for axis, box in enumerate(twins.space):
        # A disc in phase space holds a box with about as many functions.
        frames.append(Frame(catalogue.DEFAULT, box.size))
        if box.size > _TRIED_SIZE[dimensions - 1] and dimensions == 1:
            profile = Profile.of_series(pair.portrait.space, pair.fine, axis)
            fit = planner.fit(axis, profile, loop.level, 0)
            frames[-1] = fit.frame if fit.misfit < _MISFIT * loop.level else frames[-1]
    radians = setup.duration * loop.rate()
    if setup.model.is_linear_autonomous:  # an exact step may be of any length
        radians = min(radians, _MOST_MOVES * FEWEST_STEPS)
    steps = 3 * FEWEST_STEPS + saves_left(setup, setup.model.start) + radians
    steps, space = max(steps, _steps_through_waves(loop, setup.duration)), tuple(frames)
    return steps * costs.galerkin_step(setup.model, space) + FEWEST_STEPS * costs.galerkin_move(
        setup.model, space
    )
