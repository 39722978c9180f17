"""The kinds of value that a key can take. Each validates itself and states its JSON Schema."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.spelling import identifier, quote, suggest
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
            raise InputError(f"{quote(value)} is out of range.", self.remedy(), key)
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


class Bound(Real):
    """A real number, or "inf" or "-inf", which stay text because JSON has no infinity."""

    def read(self, value: Any, key: str, scope: Scope) -> Any:
        if isinstance(value, str | float):
            text = str(value).strip().lower().replace("−", "-")
            if text.lstrip("+-.") in ("inf", "infinity", "∞"):
                return str(-math.inf if text[0] == "-" else math.inf)
        return super().read(value, key, scope)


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


class Section(Kind):
    """A mapping with fixed keys, each with its kind and its description. Null means left out."""

    def __init__(self, keys: Mapping[str, tuple[Kind, str]], **aliases: str) -> None:
        self.keys, self.aliases = keys, aliases
        self.kinds = {name: kind for name, (kind, _) in keys.items()}
        self._adopt(self)

    def _adopt(self, root: "Section") -> None:
        self.root = root  # the outermost section, in which a misplaced key is looked for
        for kind in self.kinds.values():
            if isinstance(kind, Section):
                kind._adopt(root)

    def paths(self) -> list[str]:
        """Every dotted key in the section."""
        nested = {name: kind for name, kind in self.kinds.items() if isinstance(kind, Section)}
        return [*self.kinds, *(f"{n}.{p}" for n, kind in nested.items() for p in kind.paths())]

    def spell(self, written: object, key: str) -> str:
        """The key as the table has it."""
        name = self.aliases.get(fold(written), fold(written))
        if name in self.kinds:
            return name
        if elsewhere := [path for path in self.root.paths() if path.split(".")[-1] == name]:
            remedy = f"Did you mean {' or '.join(elsewhere)}? Check the indentation."
        elif ":" in name or "=" in name:
            remedy = "Write `key: value`, with a colon and a space."
        elif "." in name:
            remedy = "Nest the keys, as in time: {end: 1}."
        else:
            remedy = suggest(name, self.kinds, "keys")
        shown = quote(written)
        raise InputError(f"{shown} is not a key here.", remedy, child(key, shown.strip("`")))

    def spelled(self, value: Any, key: str) -> dict[str, Any]:
        """The mapping with its keys as the table has them, and its values untouched."""
        if type(value) is not dict and not isinstance(value, Mapping):
            example = ", ".join(f"{name}: ..." for name in list(self.kinds)[:3])
            raise InputError(
                f"expected a mapping, not {quote(value)}.",
                f"Write it as {{{example}}}, with a space after each colon.",
                key,
            )
        result = {}
        for written, item in value.items():
            name = written if written in self.kinds else self.spell(written, key)
            if name in result:
                raise InputError("this key is given twice.", "Keep one.", child(key, written))
            result[name] = item
        return result

    def read(self, value: Any, key: str, scope: Scope) -> dict[str, Any]:
        kinds, prefix = self.kinds, key + "." if key else ""
        if type(value) is not dict or not value.keys() <= kinds.keys():
            value = self.spelled(value, key)
        return {
            name: kinds[name].read(item, prefix + name, scope)
            for name, item in value.items()
            if item is not None
        }

    def properties(self) -> dict[str, Schema]:
        """The schema of each key and alias."""
        found = {n: {"description": text} | kind.schema() for n, (kind, text) in self.keys.items()}
        return found | {alias: found[name] for alias, name in self.aliases.items()}

    def schema(self) -> Schema:
        return {
            "type": ["object", "null"],
            "properties": self.properties(),
            "additionalProperties": False,
        }


class PerAxis(Section):
    """A section for each coordinate, read as {coordinate: section}.

    It is written once for all axes, with lists where they differ, or once for each axis, in a list
    or under the names of the coordinates. Text alone is the value of the first key.
    """

    def read(self, value: Any, key: str, scope: Scope) -> dict[str, Any]:
        coordinates = scope.coordinates
        if is_list(value) and any(isinstance(part, Mapping | str) for part in value[:3]):
            value = dict(zip(coordinates, _one_each(value, coordinates, key), strict=True))
        elif not isinstance(value, Mapping):
            value = self._expanded(value)
        shared, own = value, {}
        if isinstance(value, Mapping) and not value.keys() <= self.kinds.keys() - set(coordinates):
            for x in coordinates:
                if x in value and (x not in self.kinds or isinstance(value[x], Mapping)):
                    own[x] = {} if value[x] is None else self._expanded(value[x])
            shared = {name: item for name, item in value.items() if name not in own}
        axes: dict[str, dict[str, Any]] = {x: {} for x in coordinates}
        for name, item in self.spelled(shared, key).items():
            kind, items = self.kinds[name], [item] * len(coordinates)
            if type(item) not in _SCALARS and is_list(item):
                nested = any(part is None or is_list(part) for part in item[:3])
                if nested or not isinstance(kind, List):
                    items = list(_one_each(item, coordinates, f"{key}.{name}"))
            for x, part in zip(coordinates, items, strict=True):
                if part is not None:
                    axes[x][name] = kind.read(part, f"{key}.{name}", scope)
        for x, section in own.items():
            axes[x] |= super().read(section, f"{key}.{x}", scope)
        return axes

    def _expanded(self, value: Any) -> Any:
        name, kind = next(iter(self.kinds.items()))
        return {name: value} if isinstance(value, str) and isinstance(kind, Choice) else value

    def schema(self) -> Schema:
        first = next(iter(self.kinds.values()))
        one = {"anyOf": [super().schema(), *[first.schema()] * isinstance(first, Choice)]}
        listed = {
            name: {
                "description": schema["description"],
                "anyOf": [
                    schema,
                    {"type": "array", "items": {"anyOf": [schema, {"type": "null"}]}},
                ],
            }
            for name, schema in self.properties().items()
        }
        shared = {"type": "object", "properties": listed, "additionalProperties": one}
        return {"anyOf": [*one["anyOf"][1:], shared, {"type": "array", "items": one}]}


_SCALARS = (int, float, str)


def _one_each(values: Sequence[Any], coordinates: Sequence[str], key: str) -> Sequence[Any]:
    if len(values[:4]) != len(coordinates):
        raise InputError(
            f"a list here needs one entry for each coordinate ({', '.join(coordinates)}).",
            "Give one value for all of them, or one each.",
            key,
        )
    return values
