"""The methods by name, and the choice among them."""

from sobspec._arrays import Array
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.semilinear import semilinear
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._errors import InputError
from sobspec._galerkin.certificate import is_skew
from sobspec._galerkin.system import System
from sobspec._integrators.backward_euler import BackwardEuler
from sobspec._integrators.chebyshev import Chebyshev
from sobspec._integrators.crank_nicolson import CrankNicolson
from sobspec._integrators.etd import ExponentialTimeDifferencing
from sobspec._integrators.exponential import Exponential
from sobspec._integrators.gauss import Gauss
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Demands, Integrator, Need
from sobspec._integrators.radau import Radau
from sobspec._integrators.splitting import Splitting
from sobspec._kernels.engine import Engine

_METHODS: list[type[Integrator]] = [
    BackwardEuler,
    CrankNicolson,
    Gauss,
    Radau,
    Exponential,
    Splitting,
    ExponentialTimeDifferencing,
]
# Steps cost this much more than their stages say, beside a series: their error has to be measured
# and their twin takes more of them, though the series grows with the twin's band.
_CONTROLLED = 1.1
INTEGRATORS = {method.name: method for method in _METHODS}


def with_orders() -> list[type[Integrator]]:
    """The methods whose order the user may choose."""
    return [method for method in INTEGRATORS.values() if len(method.orders) > 1]


def needs_mesh(settings: Settings) -> bool:
    """Whether the user has named a method that works on a mesh."""
    return bool(settings.method and Need.MESH in INTEGRATORS[settings.method].needs)


def _demands(settings: Settings) -> Demands:
    times, tolerance = settings.times, settings.tolerance or DEFAULT_TOLERANCE
    return Demands(tolerance, times[-1] - times[0], times[1] - times[0])


def choose(system: System, settings: Settings, state: Array) -> Integrator:
    """The method that the user named, or else the one that suits the system and its state."""
    demands = _demands(settings)
    if settings.method:
        method = INTEGRATORS[settings.method]
        _require_needs(method, system)
    elif settings.order:
        method = next(method for method in with_orders() if settings.order in method.orders)
    elif exact := _cheap_exact(system, demands, state):
        return exact
    else:
        method = Gauss if _is_conservative(system) else Radau
    return method(system, settings.order or method.default_order(system, demands), demands)


def in_box(system: System, settings: Settings, engine: Engine, series: bool) -> Integrator:
    """The same in a box, where the methods on a mesh come first. `series` is `prefers_series`."""
    demands = _demands(settings)._replace(engine=engine)
    method = INTEGRATORS.get(settings.method or "")
    if series or (method is Exponential and Chebyshev.suits(system)):
        return Chebyshev(system, 0, demands)
    if not method and Need.MESH.is_met_by(system):
        parts = semilinear(system.model)
        splits = Need.EXACT_KICK.is_met_by(system) and parts.is_reversible and parts.has_rest
        method = Splitting if splits else ExponentialTimeDifferencing
    method = method or Radau
    _require_needs(method, system)
    order = settings.order or method.default_order(system, demands)
    return method(
        system, min(method.orders, key=lambda own: (own < order, abs(own - order))), demands
    )


def prefers_series(integrator: Integrator, settings: Settings, span: float, h: float) -> bool:
    """Whether a Chebyshev series over a stride would cost less than steps h and their control."""
    system = integrator.system
    chosen = not (settings.method or settings.order or settings.step)
    if not (chosen and isinstance(integrator, OnMesh) and Chebyshev.suits(system)):
        return False
    series = Chebyshev(system, 0, integrator.demands)
    series.mesh = integrator.mesh
    steps = _CONTROLLED * integrator.transforms(h) * max(span / h, 1.0)
    return semilinear(system.model).has_rest and series.transforms(span) < steps


def reference(integrator: Integrator, system: System, state: Array) -> Integrator:
    """A method for a larger system, with an error in time far below that of the integrator."""
    return _cheap_exact(system, integrator.demands, state) or integrator.sharper(system)


def _cheap_exact(system: System, demands: Demands, state: Array) -> Integrator | None:
    if not all(need.is_met_by(system) for need in Exponential.needs):
        return None
    exponential = Exponential(system, 0, demands)
    return exponential if exponential.is_cheap(state) else None


def _is_conservative(system: System) -> bool:
    """Whether the linear part keeps the norm, and a method that damps nothing is safe.

    It is not under nonlinear terms with dispersion of third order or more: there the errors of
    stiff modes, left undamped, race across the basis.
    """
    model = system.model
    safe = model.is_linear_autonomous or all(term.order <= 2 for term in model.terms)
    return safe and is_skew(system.frozen(model.start).operator)


def _require_needs(method: type[Integrator], system: System) -> None:
    for need in method.needs:
        if not need.is_met_by(system):
            others = " or ".join(other.name for other in with_orders() if not other.needs)
            limits = " Limits at infinity act as a source." * isinstance(system.model, Remainder)
            raise InputError(
                f"{method.name} is for {need.value}.{limits}",
                f"Use {others}, or leave the method out.",
                "time.method",
            )
