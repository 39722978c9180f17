"""The methods by name, and the choice among them."""

from sobspec._arrays import Array
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._errors import InputError
from sobspec._galerkin.certificate import is_skew
from sobspec._galerkin.system import System
from sobspec._integrators.backward_euler import BackwardEuler
from sobspec._integrators.crank_nicolson import CrankNicolson
from sobspec._integrators.exponential import Exponential
from sobspec._integrators.gauss import Gauss
from sobspec._integrators.protocol import Demands, Integrator
from sobspec._integrators.radau import Radau

_METHODS: list[type[Integrator]] = [
    BackwardEuler,
    CrankNicolson,
    Gauss,
    Radau,
    Exponential,
]
INTEGRATORS = {method.name: method for method in _METHODS}


def with_orders() -> list[type[Integrator]]:
    """The methods whose order the user may choose."""
    return [method for method in INTEGRATORS.values() if len(method.orders) > 1]


def choose(system: System, settings: Settings, state: Array) -> Integrator:
    """The method that the user named, or else the one that suits the system and its state."""
    times = settings.times
    demands = Demands(
        settings.tolerance or DEFAULT_TOLERANCE, times[-1] - times[0], times[1] - times[0]
    )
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


def reference(integrator: Integrator, system: System, state: Array) -> Integrator:
    """A method for a larger system, with an error in time far below that of the integrator."""
    return _cheap_exact(system, integrator.demands, state) or integrator.sharper(system)


def _cheap_exact(system: System, demands: Demands, state: Array) -> Integrator | None:
    if not all(need.is_met_by(system.model) for need in Exponential.needs):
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
        if not need.is_met_by(system.model):
            others = " or ".join(other.name for other in with_orders() if not other.needs)
            raise InputError(
                f"{method.name} is for {need.value}.",
                f"Use {others}, or leave the method out.",
                "time.method",
            )
