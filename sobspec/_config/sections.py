"""Mappings with fixed keys."""

from collections.abc import Mapping, Sequence
from typing import Any

from sobspec._config.kinds import Choice, Kind, List, Schema, child, fold, is_list
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.text.spelling import quote, suggest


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
