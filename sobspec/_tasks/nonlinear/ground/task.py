"""The ground state: the minimiser of the energy at given masses."""

from itertools import islice

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._expressions.algebra import ONE
from sobspec._tasks.nonlinear import reporting
from sobspec._tasks.nonlinear.equations import Equations, Point
from sobspec._tasks.nonlinear.ground.landscape import Landscape, symmetrising_weights
from sobspec._tasks.nonlinear.ground.minimising import Fate, Low, lowest
from sobspec._tasks.nonlinear.ground.starts import first_space, keeps_real, starts
from sobspec._tasks.nonlinear.ground.widths import Bump, Gaussians
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.newton import Outcome
from sobspec._tasks.nonlinear.refinement import Result, Solver
from sobspec._tasks.nonlinear.spaces import Progress, Spaces
from sobspec._tasks.nonlinear.symmetries import Symmetries
from sobspec._tasks.result import Recorder, Report

_HANDOVERS = 3  # to Newton's method, each from a descent in a better space
_NO_HIGHER = 1e-6  # in kinetic energies: Newton's method has left a minimum if it rises by more
_NO_REST = (
    "no minimiser was found: where the descent has levelled off, Newton's method {}. The state may "
    "slide off to infinity, or the energy is too flat to fix its place."
)
_NO_MINIMISER = {
    Fate.COLLAPSES: "the state collapses: it narrows without end while its energy falls, so there "
    "is no minimiser at this mass. Lower the mass or the attraction.",
    Fate.SPREADS: "the state spreads to fill every basis, so no minimiser was found: nothing may "
    "bind this mass, or a rotation outruns the trap. Add a trap or strengthen it, or raise "
    "basis.max_size if the state has very fine features.",
}


def ground_state(
    problem: Problem, settings: Settings, record: Recorder, progress: Progress
) -> Report:
    """The ground state, with its chemical potentials as the eigenvalues."""
    equations = Equations(problem, settings)
    _require_eigenproblem(equations)
    spaces, zeros = Spaces(equations, progress), 0 * equations.masses
    gaussians = Gaussians(spaces)
    bumps = gaussians.bumps()
    discrete = spaces.discrete(first_space(spaces, bumps))
    plain = Landscape(discrete, zeros, np.ones(len(problem.unknowns)))
    near = Point(
        discrete.space, plain.normalised(_centred(spaces, bumps[0], discrete.space)), zeros
    )
    weights = symmetrising_weights(discrete, near)
    if weights is None:
        raise InputError(
            "the equation has no energy to minimise: it has gain, loss or unequal couplings.",
            "Give the eigenvalue a value under `parameters`, a guess as `initial`, and use "
            "steady: {mass: ..., free: ...}.",
            "equation",
        )
    solver = Solver(spaces, Symmetries(equations, near))
    invariant = [name in solver.symmetries.translations for name in problem.scope.naming.axes]
    states = starts(discrete, bumps, invariant)
    for low in islice(lowest(spaces, discrete.space, states, zeros, weights), _HANDOVERS):
        if low.fate is not Fate.RESTS:
            failure = Result(low.point, Outcome.WANDERED)
            return _recorded(equations, failure, record, [_NO_MINIMISER[low.fate]], [])
        result, is_minimum = _polished(solver, low, bumps[0], weights)
        if is_minimum:
            break
    doubts = reporting.doubts(solver, result)
    if result.outcome is not Outcome.CONVERGED:
        doubts = [_NO_REST.format(result.outcome.value)]
    elif not is_minimum:
        doubts.append("Newton's method has left the minimum for a state of higher energy.")
    notes = []
    if gaussians.falls_without_bound(bumps[0]):
        notes.append(
            "this is a local minimum, and metastable: much narrower states have energies below "
            "any bound."
        )
    if not keeps_real(discrete, near.state):
        notes.append(
            f"this is the lowest minimum from {len(states)} starts. Where there are many vortices, "
            "another arrangement of them may be lower: `initial` adds a start."
        )
    return _recorded(equations, result, record, doubts, notes)


def _require_eigenproblem(equations: Equations) -> None:
    model = equations.generic
    if model.is_forced or not (model.evolves or model.eigenvalue):
        raise InputError(
            "an eigenproblem has an eigenvalue and no source.", "Write it as mu*u = ...", "equation"
        )
    if model.inertia or equations.columns != sorted(equations.columns):
        raise InputError(
            "for a ground state, each equation gives the eigenvalue times its own unknown.",
            "Write it as mu*u = ..., or use steady: {mass: ..., free: mu} from a guess.",
            "equation",
        )
    if any(weight != ONE for weight in model.domain.weights):
        raise InputError(
            "the derivatives are not symmetric in ∫|u|², so the equation has no energy.",
            "Write them as dx(a*u_x), or as laplacian(u) on a radial domain.",
            "equation",
        )
    for masses in equations.groups:
        if np.ptp(equations.phases[masses > 0].real) or np.ptp(equations.phases[masses > 0].imag):
            raise InputError(
                "the derivatives have opposite signs in the equations that share a mass, so the "
                "energy has no lower bound.",
                "Check their signs, or give each unknown its own mass.",
                "equation",
            )


def _centred(spaces: Spaces, bump: Bump, space: Space) -> Array:
    discrete, count = spaces.discrete(space), len(spaces.equations.generic.unknowns)
    return discrete.state_of(np.stack([bump(discrete.points)] * count))


def _polished(solver: Solver, low: Low, bump: Bump, weights: Array) -> tuple[Result, bool]:
    """The end of a descent to the tolerance, and whether that is still the same minimum."""
    spaces, start = solver.spaces, _rephased(solver, low.point)
    scale = np.linalg.norm(start.state) / np.linalg.norm(_centred(spaces, bump, start.space))
    anchor = Anchor()
    if solver.symmetries.translations:
        anchor = Anchor(lambda space: scale * _centred(spaces, bump, space))
    result = solver.iterated(start, anchor)
    if result.outcome is Outcome.CONVERGED:
        result = solver.refined(result, anchor)
    point = _rephased(solver, result.point)
    landscape = Landscape(spaces.discrete(point.space), 0 * point.values, weights)
    rise = sum(landscape.energies(point.state)[:2]) - low.energy
    is_minimum = rise < (_NO_HIGHER + low.point.tail) * low.kinetic
    return result._replace(point=point), result.outcome is Outcome.CONVERGED and is_minimum


def _rephased(solver: Solver, point: Point) -> Point:
    """Real and positive at its peak: in each unknown, if their phases are free of each other."""
    if solver.equations.real:
        return point
    discrete, mixings = solver.spaces.discrete(point.space), solver.symmetries.mixings
    peaks = np.array([u.flat[np.abs(u).argmax()] for u in discrete.sampled(point.state)])
    span = mixings.reshape(len(mixings), -1)

    def is_symmetry(diagonal: Array) -> bool:
        shares = (span.conj() @ np.diag(1j * diagonal).ravel()).real
        return bool(np.allclose(shares @ span, np.diag(1j * diagonal).ravel()))

    if not all(map(is_symmetry, np.eye(len(peaks)))):
        peaks[:] = max(peaks, key=abs) if is_symmetry(np.ones(len(peaks))) else 1
    return point._replace(state=point.state * discrete.by_unknown(np.exp(-1j * np.angle(peaks))))


def _recorded(
    equations: Equations, result: Result, record: Recorder, doubts: list[str], notes: list[str]
) -> Report:
    """As for linear problems, the eigenvalues of u_t = ... are those of its right-hand side."""
    report, potentials = reporting.report(equations, [result], doubts, notes), result.point.values
    values = potentials * equations.phases[equations.groups.argmax(axis=1)]
    if equations.generic.evolves:
        values = -values
        if values.imag.any() and not doubts:
            listed = ", ".join(f"{mu:.10g}" for mu in potentials)
            report.notes.append(f"u changes like exp(λt). The chemical potential is {listed}.")
    if result.outcome is not Outcome.CONVERGED:  # those of an iterate are no eigenvalues
        values = np.full(len(values), np.nan)
    report.eigenvalues = values + 0.0 if values.imag.any() else values.real
    scales = result.estimate.scales
    report.eigenvalue_errors = result.estimate.total * (
        np.ones(len(values)) if scales is None else scales
    )
    reporting.save(equations, result, 0, record, report)
    return report
