"""YAML text to plain data, with the line of every key.

The data are built from the parser's events, so that no tag constructs anything, no limit is passed
before it is noticed, and no scalar is taken for a date, an octal number or a Norwegian "no".
"""

import re
from collections.abc import Iterator
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from sobspec import _limits
from sobspec._config.kinds import child
from sobspec._errors import InputError
from sobspec._expressions.text.parser import DECIMAL_COMMA
from sobspec._expressions.text.spelling import quote

_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NUMBER = re.compile(r"[-+]?(?:([0-9]{1,18})|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")
_TAGS = (None, *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")))
_SYNTAX = (
    "Check the indentation and the brackets, put a space after each colon, and put quotes around "
    "a value that starts with one of | * & ! % @ [ { or holds a colon."
)


def scalar(text: str) -> Any:
    """What an unquoted value means."""
    if len(text) < 100 and (match := _NUMBER.fullmatch(text)):
        return int(text) if match[1] else float(text)
    return _WORDS.get(text.lower(), text)


def load(text: str, name: str) -> tuple[Any, dict[str, int]]:
    """The data, and the line of each dotted key. `name` is for messages."""
    lines = text.translate(_QUOTES).split("\n")
    for number, line in enumerate(lines, 1):
        content = line.lstrip()
        if "\t" in line[: len(line) - len(content)] and content[:1] not in ("", "#"):
            raise InputError(
                "this line is indented with a tab.", "Indent with spaces.", "", f"{name}:{number}"
            )
    builder = _Builder("\n".join(lines).replace("\t", " "), name)
    try:
        return builder.document(), builder.lines
    except InputError:
        raise
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        line_number = (
            mark.line if mark else builder.text.count("\n", 0, getattr(error, "position", 0))
        )
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        if opened and opened.line != line_number:
            problem += f", in what starts on line {opened.line + 1}"
        cause = f"this is not valid YAML: {quote(problem, 200)[1:-1]}."
        raise InputError(cause, _SYNTAX, "", f"{name}:{line_number + 1}") from None


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.lines: dict[str, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}  # each with the number of values in it
        self.count = 0
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)

    def fail(self, event: Any, key: str, cause: str, remedy: str) -> NoReturn:
        place = f"{self.name}:{event.start_mark.line + 1}"
        raise InputError(cause, remedy, quote(key, 100)[1:-1], place)

    def document(self) -> Any:
        result = None
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, "", 0)
                if result is not None and value is not None:
                    self.fail(event, "", "a second document starts here.", "Remove the `---`.")
                result = value if result is None else result
        return result

    def value(self, event: Any, key: str, depth: int) -> Any:
        before = self.count
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"{quote('*' + event.anchor)} refers to no complete anchor above it."
                self.fail(event, key, cause, "Define it with &, or put the value in quotes.")
            value, size = self.anchors[event.anchor]
            self.spend(event, size)
            return value
        self.spend(event, 1 + len(getattr(event, "value", "")) // 32)
        if depth > _limits.CONFIG_NESTING:
            cause = f"values are nested more than {_limits.CONFIG_NESTING} deep."
            self.fail(event, "", cause, "Check the brackets.")
        if event.tag not in _TAGS:
            self.fail(event, key, f"the tag {quote(event.tag)} is not allowed.", "Remove it.")
        if isinstance(event, events.ScalarEvent):
            value = event.value if event.style else scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, key, depth + 1)
        else:
            value = self.mapping(event, key, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def spend(self, event: Any, count: int) -> None:
        self.count += count
        if self.count > _limits.CONFIG_VALUES:
            cause = f"there are more than {_limits.CONFIG_VALUES} values, with aliases written out."
            self.fail(event, "", cause, "Use fewer, or pass long lists from Python.")

    def members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def split_by_comma(self, event: Any, key: str) -> bool:
        """Inside brackets a comma ends a value. Whether this one may have been a decimal comma."""
        if not isinstance(event, events.ScalarEvent) or event.style:
            return False
        after = self.text[event.end_mark.index :][:30]
        if after[:1] == "," and event.value.count("(") > event.value.count(")"):
            cause = f"{quote(event.value)} is cut off by the comma after it."
            self.fail(event, key, cause, "Inside [ ] or { }, put such an expression in quotes.")
        return bool(
            re.match(r",[0-9]++(?!\.)", after) and re.search(r"(?<![\w.])[0-9]+$", event.value)
        )

    def sequence(self, start: Any, key: str, depth: int) -> list[Any]:
        items: list[Any] = []
        doubtful, spaced = None, False
        for event in self.members():
            path = child(key, len(items))
            self.lines[path] = event.start_mark.line + 1
            items.append(self.value(event, path, depth))
            if start.flow_style:
                doubtful = event if self.split_by_comma(event, key) else doubtful
                spaced |= self.text.startswith((", ", ",\n"), event.end_mark.index)
        if doubtful and spaced:
            remedy = f"{DECIMAL_COMMA} Between values, put a space after every comma."
            self.fail(doubtful, key, "this list seems to have a decimal comma.", remedy)
        return items

    def mapping(self, start: Any, key: str, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self.members():
            if not isinstance(event, events.ScalarEvent):
                self.fail(event, key, "a key must be a plain name.", _SYNTAX)
            name, path = event.value.strip(), child(key, event.value.strip()[:100])
            if name in result:
                cause = f"this key is given twice, first on line {self.lines[path]}."
                self.fail(event, path, cause, "Keep one of them.")
            self.lines[path] = event.start_mark.line + 1
            following = next(self.events)
            value = self.value(following, path, depth)
            if start.flow_style and self.split_by_comma(following, path):
                self.fail(following, path, "this number has a decimal comma.", DECIMAL_COMMA)
            if (
                value is None
                and ":" not in self.text[event.end_mark.index : following.end_mark.index + 1]
            ):
                remedy = "Write `key: value`, with a colon and a space."
                self.fail(event, key, f"{quote(name)} has no value.", remedy)
            parts = value if isinstance(value, list) else [value]
            if name == "<<" and all(isinstance(part, dict) for part in parts):
                for part in parts:
                    merged = part | merged
            else:
                result[name] = value
        return merged | result
