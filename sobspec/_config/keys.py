"""The table of keys, which drives validation, suggestions and the JSON Schema."""

import re
from collections.abc import Mapping
from typing import Any

from sobspec import _limits
from sobspec._bases.names import ALIASES, BOX, FAMILIES, KINDS
from sobspec._config.kinds import (
    Bound,
    Choice,
    Complex,
    Kind,
    List,
    Named,
    Real,
    Schema,
    Switch,
    Whole,
    is_list,
)
from sobspec._config.sections import PerAxis, Section
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.text.spelling import identifier, plain, quote, synonyms
from sobspec._integrators.registry import INTEGRATORS, with_orders

_EXPRESSION = Kind({"type": ["string", "number"]})
_TEXT = Kind({"type": "string"})
_TIMES = List(Real(), _limits.SNAPSHOTS)
_SIZE = Whole(1, _limits.SIZE)
_CLAIM = Choice("decays", "conserved")


def sobolev_order(name: object) -> int | None:
    """0 for L2 and s for Hs, however they are typed; None for any other name."""
    text = re.sub(r"[\s^_()]", "", plain(name)).upper() if isinstance(name, str) else ""
    match = re.fullmatch("L2|H([0-9]{1,2})", text)
    order = int(match[1] or 0) if match else None
    return order if order is not None and order <= _limits.NORM_ORDER else None


def sobolev_name(order: int) -> str:
    return f"H{order}" if order else "L2"


class _Method(Kind):
    """The name of any integrator in the registry."""

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        return Choice(*INTEGRATORS).read(value, key, scope)

    def schema(self) -> Schema:
        return Choice(*INTEGRATORS).schema()


class _Norm(Kind):
    weights = List(_EXPRESSION, _limits.NORM_ORDER + 1, 1)

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if is_list(value):
            return self.weights.read(value, key, scope)
        if (order := 1 if type(value) is str and value == "H1" else sobolev_order(value)) is None:
            raise InputError(
                f"{quote(value)} is not a norm.",
                f"Give L2, H1 to H{_limits.NORM_ORDER}, or a list of weights such as [1, 0.5].",
                key,
            )
        return sobolev_name(order)

    def schema(self) -> Schema:
        name = {"type": "string", "pattern": "^([Ll]2|[Hh][0-9]+)$"}
        return {"anyOf": [name, self.weights.schema()["anyOf"][0]]}


class _Name(Kind):
    def read(self, value: Any, key: str, scope: Scope) -> str:
        return identifier(value, key)


class _Parameter(_Name):
    """The name of a parameter, spelled as it is under `parameters`."""

    def read(self, value: Any, key: str, scope: Scope) -> str:
        name = super().read(value, key, scope)
        return name if name in scope.parameters else [*synonyms(name, scope.parameters), name][0]


class _Claim(Section):
    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if isinstance(value, str):
            return _CLAIM.read(value, key, scope)
        if not (claims := super().read(value, key, scope)):
            raise InputError("nothing is claimed.", "Write decays, or {decays: RATE}.", key)
        return claims

    def schema(self) -> Schema:
        return {"anyOf": [_CLAIM.schema(), super().schema()]}


class _Task(Section):
    """A section that may be empty, and is then written as `true`."""

    def read(self, value: Any, key: str, scope: Scope) -> dict[str, Any]:
        word = str(value).lower() if isinstance(value, str | bool) else None
        if word in ("false", "no", "off"):
            remedy = f"Remove the key, or write {key}: true."
            raise InputError("a task is turned off by leaving it out.", remedy, key)
        return super().read({} if word in ("true", "yes", "on") else value, key, scope)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), {"enum": [True, "yes", "on"]}]}


class _Masses(Kind):
    """A number, or one for each unknown: in a list, or by their names."""

    def __init__(self, mass: Kind) -> None:
        self.one, self.listed = mass, List(mass, 2 * _limits.EQUATIONS, 1)
        self.named = Named(mass, "{u: 1, v: 0.5}")

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        kind = self.named if isinstance(value, Mapping) else self.listed if is_list(value) else None
        return (kind or self.one).read(value, key, scope)

    def schema(self) -> Schema:
        return {"anyOf": [*self.listed.schema()["anyOf"], self.named.schema()]}


FILE = Section(
    {
        "file": (
            _TEXT,
            "A table (text or .npy), a grid (.npz, netCDF, HDF5) or an earlier result.",
        ),
        "columns": (
            List(Kind({"type": ["string", "integer"]}), _limits.COORDINATES + 3, 2),
            "The variables, then the value or its two parts: as names, or numbers from 1.",
        ),
        "t": (
            Real(),
            "The time in a grid or an earlier result, or the number of an eigenfunction.",
        ),
        "data": (Kind({"type": "object"}), "The contents of the file, as a result stores them."),
    }
)
_VALUE = {"anyOf": [_EXPRESSION.schema(), FILE.schema() | {"required": ["file"]}]}
_VALUES = {"type": ["object", "null"], "additionalProperties": _VALUE}
_TEXTS = {"type": ["string", "array"], "items": _TEXT.schema()}
_ENDS = {"type": "array", "items": _EXPRESSION.schema(), "minItems": 2, "maxItems": 2}
_KINDS_OF_SPAN = {"periodic": _ENDS, "radial": _EXPRESSION.schema()}
_SPAN = {
    "anyOf": [
        _ENDS,
        {"type": "object", "properties": _KINDS_OF_SPAN, "additionalProperties": False},
    ]
}

PROBLEM_KEYS = {
    "equation": (Kind(_TEXTS), "The equation, or a list of them for a system."),
    "problem": (
        Kind({"type": ["string", "object"]}),
        "In place of `equation`: a Python file that defines `problem`. It is run.",
    ),
    "parameters": (Kind(_VALUES), "Numbers, expressions or tables, by name."),
    "initial": (Kind({"anyOf": [_VALUE, _VALUES]}), "The initial value, or one for each unknown."),
    "coordinates": (Kind(_TEXTS), "The names of up to three coordinates. Default: [x]."),
    "domain": (
        Kind({"type": ["object", "null"], "additionalProperties": _SPAN}),
        "By coordinate, if not the whole line: [a, b], {periodic: [a, b]} or {radial: 3}.",
    ),
    "boundary": (Kind(_TEXTS), "Conditions at the edges, such as u = 0 at x = 0."),
    "sweep": (
        Kind({"type": "object", "additionalProperties": {"type": "array"}}),
        "For `sobspec sweep`: dotted keys, each with a list of values.",
    ),
}

_TIME = {
    "end": (Real(), "The final time."),
    "start": (Real(), "The initial time. Default: 0."),
    "step": (Real(positive=True), "A fixed time step."),
    "method": (
        _Method(),
        "The integrator.",
    ),
    "order": (
        Whole(1, max(method.orders[-1] for method in with_orders())),
        "The order of gauss, radau, splitting or etd.",
    ),
    "stops": (_TIMES, "Times that a step must land on."),
    "variable": (_Name(_TEXT.schema()), "The name of the variable of evolution. Default: t."),
}
_FAMILY = Choice(*FAMILIES, BOX, **ALIASES)
_BASIS = {
    "family": (_FAMILY, "The family of functions."),
    "size": (_SIZE, "The number of functions."),
    "scale": (Real(positive=True), "The basis is built on (x - center)/scale."),
    "center": (Real(), "The centre of the basis."),
    "carrier": (Real(), "The wave number k of a factor exp(ikx)."),
    "kind": (Choice(*KINDS), "The cascade. Default: second."),
    "max_size": (_SIZE, "The largest size that may be chosen."),
    "rho": (Real(), "The shift of shifted_hermite."),
    "sigma": (Real(), "The parameter of hermite_infinity."),
    "alpha": (Real(), "The exponent of ultraspherical."),
    "weight": (_EXPRESSION, "The weight of custom, an expression in xi."),
    "phase": (_EXPRESSION, "The phase of the mollifier of custom, an expression in xi."),
    "support": (List(Bound(), 2, 2), "The interval on which the weight of custom lives."),
}
FAMILY_OF = {name: family for family, names in FAMILIES.items() for name in names}
_GRID = {
    "from": (Real(), "The first point."),
    "to": (Real(), "The last point."),
    "points": (Whole(2, _limits.GRID_POINTS), "The number of points."),
}
_OUTPUT = {
    "snapshots": (Whole(1, _limits.SNAPSHOTS), "The number of equal intervals. Default: 50."),
    "times": (_TIMES, "In place of `snapshots`: the times to save."),
    "grid": (PerAxis(_GRID), "The points at which the file and the plots show the solution."),
}
_CHECK = {
    "decays": (Real(0), "It falls at least as fast as exp(-RATE t)."),
    "conserved": (Real(positive=True), "The relative drift that is allowed."),
    "rate": (_Name(_TEXT.schema()), "The integral that equals its time derivative."),
}
_EIGEN = {
    "count": (Whole(1, _limits.EIGENVALUES), "How many, smallest real part first. Default: 4."),
    "near": (Complex(), "The eigenvalues nearest to this number, in order of distance."),
    "value": (_Name(_TEXT.schema()), "The name of the eigenvalue in the equation."),
    "mass": (
        _Masses(Real(positive=True)),
        "The integral of |u|^2 in the ground state: of all unknowns together, or of each.",
    ),
}

_STABILITY = {
    "count": (Whole(1, _limits.EIGENVALUES), "How many, largest real part first. Default: 6."),
    "near": (Complex(), "The eigenvalues nearest to this number, in order of distance."),
}
_FOLLOW = {
    "parameter": (_Parameter(_TEXT.schema()), "The parameter that changes, from its own value."),
    "to": (Real(), "The value at which the branch ends."),
}
_STEADY = {
    "mass": (_Masses(Real()), "The integral of the steady state; of |u|^2 if it is complex."),
    "free": (
        List(_Parameter(_TEXT.schema()), 2 * _limits.EQUATIONS, 1),
        "The parameters that are unknown too, as a wave's speed is.",
    ),
    "stability": (_Task(_STABILITY), "Find eigenvalues of the linearisation."),
    "follow": (Section(_FOLLOW), "Follow the state as a parameter changes, through folds."),
}

CONFIG = Section(
    {
        **PROBLEM_KEYS,
        "time": (Section(_TIME), "Evolve in time."),
        "eigen": (_Task(_EIGEN), "In place of `time`: find eigenvalues."),
        "steady": (_Task(_STEADY), "In place of `time`: find a steady state."),
        "tolerance": (Real(*_limits.TOLERANCE), "The max-norm error, relative to max|u|."),
        "guarantee": (Switch(), "Refine until a proved bound on the error meets the tolerance."),
        "norm": (_Norm(), "L2, H1, H2, ..., or the weights of |u|^2, |u_x|^2, ..."),
        "basis": (PerAxis(_BASIS, centre="center"), "What is pinned of the basis."),
        "integrals": (Named(_EXPRESSION, "{moment: x^2*u}"), "Integrands, by name."),
        "checks": (Named(List(_Claim(_CHECK), 3, 1), "{H1: decays}"), "Claims to judge."),
        "output": (Section(_OUTPUT), "What is saved."),
    }
)


def json_schema() -> Schema:
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "sobspec configuration"}
    return head | CONFIG.schema() | {"type": "object"}
