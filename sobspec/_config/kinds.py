"""The kinds of value that a key can take. Each validates itself and states its JSON Schema."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.text.spelling import identifier, quote, suggest
from sobspec._limits import ENTRIES

Schema = dict[str, Any]


def fold(name: object) -> str:
    """A key or a choice without regard to case, or to how its words are joined."""
    text = name if isinstance(name, str) else quote(name)
    return "_".join(text.lower().replace("-", " ").replace("–", " ").split())


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def child(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)


def constant(value: float | str, key: str) -> float:
    """A real number, given as such or as an expression like 2*pi."""
    node = Scope((), (), {}).bind(value, key, ())
    if node.op != "number" or not isinstance(node.value, float) or not math.isfinite(node.value):
        raise InputError("expected a finite real number.", key=key)
    return node.value


class Kind:
    """Any value: it is judged where it is used."""

    def __init__(self, schema: Schema | None = None) -> None:
        self._schema = schema or {}

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        """The value in its plain and canonical form."""
        return value

    def schema(self) -> Schema:
        return self._schema


class Real(Kind):
    """A number, or an expression in pi and constant parameters."""

    def __init__(self, least: float = -1e300, most: float = 1e300, positive: bool = False) -> None:
        self.least, self.most = 1e-300 if positive else least, most

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if type(value) is not float and type(value) is not int:
            if not isinstance(value, str) and not hasattr(value, "__float__"):
                raise InputError(f"expected a number, not {quote(value)}.", self.remedy(), key)
            value = scope.bind(value, key, ()).value
        if type(value) is complex or not self.least <= value <= self.most:
            shown = quote(f"{value:.15g}" if type(value) is float else value)
            raise InputError(f"{shown} is out of range.", self.remedy(), key)
        return float(value)

    def remedy(self) -> str:
        if self.most < 1e300:
            return f"Give a number from {self.least:g} to {self.most:g}."
        if self.least == 1e-300:
            return "Give a finite number above 0."
        return "Give a finite real number" + (", 0 or more." if self.least == 0 else ".")

    def schema(self) -> Schema:
        bounds = {"minimum": self.least, "maximum": self.most}
        return {"type": ["number", "string"]} | {k: v for k, v in bounds.items() if abs(v) < 1e300}


class Whole(Real):
    def read(self, value: Any, key: str, scope: Scope) -> int:
        if type(value) is int and self.least <= value <= self.most:
            return value
        real = super().read(value, key, scope)
        if abs(real - round(real)) > 1e-12 * real:
            raise InputError(f"{real} is not a whole number.", self.remedy(), key)
        return int(real + 0.5)

    def remedy(self) -> str:
        return f"Give a whole number from {self.least} to {self.most}."

    def schema(self) -> Schema:
        return super().schema() | {"type": ["integer", "string"]}


class Complex(Real):
    """A real or complex number. A complex one stays text, which JSON can hold."""

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if isinstance(value, str | complex | np.complexfloating):
            value = complex(scope.bind(value, key, ()).value)
            real, imaginary = (
                Real.read(self, part, key, scope) for part in (value.real, value.imag)
            )
            return f"{real!r} + {imaginary!r}*i".replace("+ -", "- ") if imaginary else real
        return super().read(value, key, scope)

    def remedy(self) -> str:
        return "Give a finite number, such as 10 or 1.4 - 0.1*i."


class Bound(Real):
    """A real number, or "inf" or "-inf", which stay text because JSON has no infinity."""

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if isinstance(value, str | float):
            text = str(value).strip().lower().replace("−", "-")
            if text.lstrip("+-.") in ("inf", "infinity", "∞"):
                return str(-math.inf if text[0] == "-" else math.inf)
        return super().read(value, key, scope)


class Switch(Kind):
    """true or false, which YAML also spells yes and no, or on and off."""

    def read(self, value: Any, key: str, scope: Scope) -> bool:
        word = str(value).lower() if isinstance(value, str | bool | np.bool_) else None
        if word not in ("true", "yes", "on", "false", "no", "off"):
            remedy = f"Write {key}: true, or leave it out."
            raise InputError(f"expected true or false, not {quote(value)}.", remedy, key)
        return word in ("true", "yes", "on")

    def schema(self) -> Schema:
        return {"enum": [True, False, "yes", "no", "on", "off"]}


class Choice(Kind):
    def __init__(self, *names: str, **aliases: str) -> None:
        self.names = {name: name for name in names} | aliases

    def read(self, value: Any, key: str, scope: Scope) -> str:
        name = self.names.get(value) if type(value) is str else None
        if name is None and (name := self.names.get(fold(value))) is None:
            remedy = suggest(fold(value), self.names, "choices")
            raise InputError(f"{quote(value)} is not one of the choices.", remedy, key)
        return name

    def schema(self) -> Schema:
        return {"enum": list(self.names)}


class List(Kind):
    """A list, or one value that stands for a list of one."""

    def __init__(self, item: Kind, most: int, least: int = 0) -> None:
        self.item, self.most, self.least = item, most, least

    def read(self, value: Any, key: str, scope: Scope) -> list[Any]:
        values = value if is_list(value) else [value]
        count = len(values[: self.most + 1])
        if not self.least <= count <= self.most:
            wanted = self.most if self.least == self.most else f"{self.least} to {self.most}"
            cause = "the list is too " + ("long." if count > self.most else "short.")
            raise InputError(cause, f"Give {wanted} values, in square brackets.", key)
        values = values.tolist() if isinstance(values, np.ndarray) else values
        return [self.item.read(item, f"{key}.{k}", scope) for k, item in enumerate(values)]

    def schema(self) -> Schema:
        item = self.item.schema()
        many = {"type": "array", "items": item, "minItems": self.least, "maxItems": self.most}
        return many if self.least > 1 else {"anyOf": [many, item]}


class Named(Kind):
    """A mapping whose keys are names of the user's own, in which case matters."""

    def __init__(self, item: Kind, example: str) -> None:
        self.item, self.example = item, example

    def read(self, value: Any, key: str, scope: Scope) -> dict[str, Any]:
        if not isinstance(value, Mapping) or len(value) > ENTRIES:
            raise InputError(
                f"expected a mapping of at most {ENTRIES} names, not {quote(value)}.",
                f"Write it as {self.example}, with a space after each colon.",
                key,
            )
        result = {}
        for written, item in value.items():
            if (name := identifier(written, key)) in result:
                raise InputError("this name is given twice.", "Keep one.", child(key, name))
            result[name] = self.item.read(item, child(key, name), scope)
        return result

    def schema(self) -> Schema:
        return {"type": ["object", "null"], "additionalProperties": self.item.schema()}
