"""Handing stationary states, and the reasons not to trust them, to the caller."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from sobspec._galerkin.norms import L2
from sobspec._monitor.excess import meter_of
from sobspec._monitor.snapshot import Measures
from sobspec._tasks.integrals import warn_of
from sobspec._tasks.nonlinear import ripples
from sobspec._tasks.nonlinear.equations import Equations
from sobspec._tasks.nonlinear.newton import Outcome
from sobspec._tasks.nonlinear.refinement import Result, Solver
from sobspec._tasks.result import Checkpoint, Recorder, Report

_CLOSER = (
    "Give an `initial` closer to a solution, or `follow` one from parameters where it is known."
)
_MOVING = (
    "Write the equation in a frame that goes with it, by a term such as c*u_x or i*omega*u, and "
    "name that parameter under `free`."
)
_UNSOLVED = (
    "Or it is only too ill-conditioned for GMRES, as that of a conservation law dx(...) = 0 is: "
    "integrate such an equation once."
)
_REMEDIES = {
    Outcome.VANISHED: "That solves the equation, but is hardly the state that was meant. Give a "
    "larger `initial`, and check that the equation has another solution.",
    Outcome.SINGULAR: "The solution may not be isolated: fix its `mass`, or move the parameters "
    "off a bifurcation.",
    Outcome.UNDEFINED: "Give an `initial` on which every term of the equation is defined.",
}


def doubts(solver: Solver, result: Result) -> list[str]:
    """Why a result misses the tolerance, if it does."""
    equations = solver.equations
    may_move = solver.symmetries and not equations.has_multipliers
    estimate, tolerance = result.estimate, equations.tolerance
    if result.outcome is not Outcome.CONVERGED:
        remedy = _REMEDIES.get(result.outcome, f"There may be no solution. {_CLOSER}")
        if free := " and ".join(equations.settings.free):
            remedy += f" If there is one for every value of {free}, that cannot be free."
        elif may_move and result.outcome is not Outcome.VANISHED:
            remedy += f" The state may also travel or turn. {_MOVING}"
        return [f"Newton's method {result.outcome.value}. Its last iterate is kept. {remedy}"]
    if estimate.total <= tolerance:
        return ripples.unseen(equations, result.point)
    if result.drifts:
        return [f"the state does not stand still: it travels or turns. {_MOVING}"]
    cause = "The state may not decay, or it needs more functions (basis.max_size)."
    if result.is_state and estimate.total == inf:
        cause = f"The Jacobian is singular there. {_REMEDIES[Outcome.SINGULAR]}"
        if len(result.point.space) > 1:
            cause += f" {_UNSOLVED}"
    elif 2 * estimate.rounding > max(tolerance, estimate.truncation):
        cause = (
            "That is rounding, magnified by a nearly singular Jacobian: the state is close to a "
            "bifurcation, weakly pinned, or one of a family. Raise the tolerance."
        )
    return [
        f"the estimated error of the state is {estimate.total:.1e}, above the tolerance "
        f"{tolerance:.0e}. {cause}"
    ]


def report(
    equations: Equations, results: Sequence[Result], doubts: Sequence[str], notes: Sequence[str]
) -> Report:
    converged = all(result.outcome is Outcome.CONVERGED for result in results)
    return Report(
        status="complete" if converged else "failed",
        resolved=not doubts,
        binding=True,
        tolerance=equations.tolerance,
        error_estimate=max(result.estimate.total for result in results),
        norm=L2.name,
        norm_reason="as asked" if equations.settings.norm else "no decay in time is at stake",
        certify=lambda: None,
        warnings=[f"not resolved: {doubt}" for doubt in doubts],
        notes=list(notes),
    )


def save(
    equations: Equations,
    result: Result,
    number: int,
    record: Recorder,
    report: Report,
    marks: Mapping[str, float] | None = None,
) -> None:
    """Record a state, with the parameters that vary and the `marks` among its measures."""
    (space, state, values), settings = result.point, equations.settings
    problem, model = equations.posed(values)
    if equations.names:
        given = settings.written_integrals.items()
        integrals = {name: problem.scope.bind(text, f"integrals.{name}") for name, text in given}
        settings = replace(settings, integrals=integrals)
    meter = meter_of(model, settings, space, L2, equations.real, (0.0,))
    if settings.integrals:
        warn_of(meter, state, max(equations.tolerance, result.estimate.total), report.warnings)

    def measure() -> Measures:
        found = {**meter(state, 0.0), **dict(zip(equations.names, values.tolist(), strict=False))}
        if equations.has_multipliers:
            found["mass"] = found["norm_L2"] ** 2
        return {**found, **(marks or {})}

    snapshot = meter.snapshot(float(number), state, result.estimate.total)
    record(Checkpoint(number, replace(snapshot, measure=measure), {}, {}, {}, report))
