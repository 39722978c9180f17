"""Which course an attempt takes: from the data, from a snapshot, or from another course."""

from math import inf

from sobspec._bases.frame import Space
from sobspec._integrators import registry
from sobspec._integrators.strides import Gait
from sobspec._monitor.snapshot import Snapshot
from sobspec._tasks.evolution import attempts
from sobspec._tasks.evolution.attempts import Plan, Route
from sobspec._tasks.evolution.box import rivalry
from sobspec._tasks.evolution.box import start as box
from sobspec._tasks.evolution.box.course import InBox, Origin
from sobspec._tasks.evolution.box.loop import Progress
from sobspec._tasks.evolution.course import Course
from sobspec._tasks.evolution.expenses import Expenses
from sobspec._tasks.evolution.in_basis import InBasis, Rival
from sobspec._tasks.evolution.loop import TimeLoop
from sobspec._tasks.evolution.resuming import Resumption
from sobspec._tasks.evolution.setup import Setup

_WORTH_KEEPING = 1 / 4  # of the tolerance: with a larger error, a box starts from the data again


def from_data(setup: Setup, plan: Plan) -> Course:
    settings, origin = setup.settings, Origin(setup.model.start)
    on_mesh = registry.needs_mesh(settings) and rivalry.suits(setup) and not settings.guarantee
    if setup.is_boxed or on_mesh or plan.route == Route.BOX:
        if loop := box.from_data(setup, plan):
            return InBox(plan, loop, origin)
    elif _rival(setup, plan) and rivalry.may_be_dear(setup):
        space, loop = setup.direct.space, box.from_data(setup, plan)
        if loop and rivalry.is_cheaper(loop, space, rivalry.least_cost(setup, space, loop.t)):
            return InBox(plan, loop, origin)
    start = plan.start(setup)
    return InBasis(
        plan, start, attempts.from_data(setup, plan, start), Expenses(), _rival(setup, plan)
    )


def _rival(setup: Setup, plan: Plan) -> Rival | None:
    return _box_in_place_of if plan.route == Route.CHEAPEST and rivalry.is_open(setup) else None


def _box_in_place_of(loop: TimeLoop, plan: Plan, space: Space, cost: float) -> Course | Plan | None:
    """A box for the rest of the run, if that would cost much less than it does in the space.

    The solution and its companion become its twins, so that their difference lives on.
    """
    setup, estimate = loop.setup, loop.estimate
    if loop.rough or not rivalry.is_worth_a_look(setup, cost):
        return None
    error = estimate.error(loop.state, loop.t)
    twins = (loop.system.space, loop.state), (estimate.companion.space, estimate.state)
    shared = error.beyond + error.overlooked + estimate.totals.rounding
    steps, masses = loop.pace.steps, loop.position.masses
    progress = Progress(loop.t, Gait(steps=steps), finer_steps=steps, masses=masses)
    other = box.from_series(setup, plan, twins, progress, shared)
    if not (other and rivalry.is_cheaper(other, space, cost)):
        return None
    if error.total > _WORTH_KEEPING * setup.tolerance:
        return plan._replace(route=Route.BOX)
    other.estimate.leakage.restore(estimate.leakage.saved(), 0.0)
    return InBox(plan, other, Origin(loop.t))


def from_snapshot(setup: Setup, snapshot: Snapshot) -> Course | None:
    """Of whose error only the size is known."""
    plan = Plan(route=Route.BASIS)
    if any(frame.family.has_edges for frame in snapshot.space):
        state, half = snapshot.coefficients, snapshot.error / 2
        twins = (snapshot.space, state * (1 + half / 4)), (snapshot.space, state)
        loop = box.from_series(setup, plan, twins, Progress(snapshot.t), half)
        return InBox(plan, loop, Origin(snapshot.t, inf)) if loop else None
    start = plan.start(setup)
    return InBasis(
        plan, start, attempts.from_snapshot(setup, plan, start, snapshot), Expenses(), None
    )


def from_checkpoint(setup: Setup, resumption: Resumption) -> Course:
    plan = resumption.plan
    if "box" in resumption.state and resumption.snapshot.t == setup.model.start:
        return from_data(setup, plan)  # which samples them again for each box that it tries
    if "box" in resumption.state:
        with resumption.reading():
            return InBox.resumed(
                setup, plan, resumption.snapshot, resumption.state["box"], resumption.arrays
            )
    start = plan.start(setup)
    loop, expenses = resumption.loop(setup, start)
    return InBasis(plan, start, loop, expenses, _rival(setup, plan))
