"""Text to a tree of syntax, by precedence climbing.

Names are not looked up here: they become "symbol" and "call" nodes, with the name as their value.
"""

import re
from typing import NoReturn

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._expressions.functions import ALIASES, FUNCTIONS
from sobspec._expressions.text.spelling import plain, quote
from sobspec._expressions.tree import Node

_TOKEN = re.compile(r"[^\W\d]\w*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\*\*|[<>=!]=|\S")
_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER = range(1, 7)
_BINDING = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_BINDING |= {"^": _POWER, "**": _POWER}
_MINUS = Node("number", (), -1.0)
DERIVATIVES = "Write derivatives as u_t, u_xx, dx(...) or laplacian(u)."
_REMEDIES = {
    **dict.fromkeys("∂∇∆'′’", DERIVATIVES),
    **dict.fromkeys("[]{}", "Use round brackets, and write derivatives as u_xx."),
    **dict.fromkeys("\\$", "Write plain text, not LaTeX: sqrt(x)/2, exp(-x^2)."),
    **dict.fromkeys("&|", "Join conditions with `and` or `or`, and write a modulus as abs(...)."),
    "=": "An equation has one `=`, and other expressions have none. Compare with `==`.",
    ";": "Give the equations of a system as a list.",
    ".": "Write functions without a prefix, as exp(x), and operators without a dot.",
    "∫": "Write integral(...).",
    "if": "Write where(condition, a, b).",
    ")": "Check that the brackets match and that no operand is missing.",
}
DECIMAL_COMMA = "Write decimals with a point (0.5, not 0,5), and no separator of thousands."


def parse(text: str, key: str = "") -> Node:
    """The syntax of one expression."""
    parser = _Parser(text, key)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tree


def parse_equation(text: str, key: str = "") -> tuple[Node, Node]:
    """The syntax of the two sides of an equation."""
    parser = _Parser(text, key)
    left = parser.expression(0, 0)
    if not parser.tokens[parser.at]:
        raise InputError(
            f"{quote(text)} is not an equation.",
            "Write two sides with one `=` between them, as in u_t = u_xx.",
            key,
        )
    parser.expect("=")
    right = parser.expression(0, 0)
    parser.expect("")
    return left, right


def too_deep(key: str) -> InputError:
    return InputError(
        f"the expression is nested more than {_limits.NESTING} levels deep.", "Simplify it.", key
    )


class _Parser:
    __slots__ = ("at", "key", "text", "tokens")

    def __init__(self, text: str, key: str) -> None:
        if len(text) > _limits.EXPRESSION_LENGTH:
            raise InputError(
                f"the expression is longer than {_limits.EXPRESSION_LENGTH} characters.",
                "Shorten it, or give it as a table or a Python function.",
                key,
            )
        self.text, self.key, self.at = plain(text), key, 0
        self.tokens: list[str] = _TOKEN.findall(self.text)
        self.tokens.append("")

    def expression(self, floor: int, depth: int) -> Node:
        """Read on for as long as the operators bind more tightly than `floor`."""
        if depth > _limits.NESTING:
            raise too_deep(self.key)
        tokens = self.tokens
        left = self.operand(depth + 1)
        while (binding := _BINDING.get(op := tokens[self.at], 0)) > floor:
            self.at += 1
            if binding == _POWER:
                left = Node("^", (left, self.expression(_PRODUCT, depth + 1)))
                continue
            right = self.expression(binding, depth + 1)
            if binding == _COMPARISON:
                left = Node(op, (left, right))
                while _BINDING.get(op := tokens[self.at]) == _COMPARISON:
                    self.at += 1
                    depth += 1
                    middle, right = right, self.expression(binding, depth)
                    left = Node("and", (left, Node(op, (middle, right))))
                continue
            parts = [left, Node("*", (_MINUS, right)) if op == "-" else right]
            chained = ("+", "-") if binding == _SUM else ("*",) if op == "*" else ()
            while (following := tokens[self.at]) in chained:
                self.at += 1
                right = self.expression(binding, depth + 1)
                parts.append(Node("*", (_MINUS, right)) if following == "-" else right)
            left = Node("+" if op == "-" else op, tuple(parts))
            depth += 1
        return left

    def operand(self, depth: int) -> Node:
        token = self.tokens[self.at]
        self.at += 1
        if token.isidentifier() and token not in _BINDING:
            if token == "not":
                return Node("not", (self.expression(_AND, depth),))
            following = self.tokens[self.at]
            if following == "(":
                return self.call(token, depth)
            if following == "^" and (token in FUNCTIONS or token in ALIASES):
                return self.raised_call(token, depth)
            return Node("symbol", (), token)
        if token and token[0] in "0123456789." and token != ".":
            node = Node("number", (), float(token))
            if self.tokens[self.at] == "j":  # Python's imaginary literal
                self.at += 1
                return Node("*", (node, Node("symbol", (), "1j")))
            return node
        if token == "(":
            node = self.expression(0, depth)
            self.expect(")")
            return node
        if token == "-":
            return Node("*", (_MINUS, self.expression(_PRODUCT, depth)))
        if token == "+":
            return self.expression(_PRODUCT, depth)
        if token == "√":
            return Node("call", (self.expression(_PRODUCT, depth),), "sqrt")
        if token == "|":
            node = self.expression(0, depth)
            self.expect("|")
            return Node("call", (node,), "abs")
        self.at -= 1
        if not self.text.strip():
            raise InputError("the expression is empty.", "Give a number or a formula.", self.key)
        self.fail(
            f"expected a number or a name, not {quote(token)}" if token else "it ends too soon",
            _REMEDIES.get(token, "Check for a missing operand or a stray character."),
        )

    def call(self, name: str, depth: int) -> Node:
        arguments: list[Node] = []
        while not arguments or self.tokens[self.at] == ",":
            self.at += 1
            arguments.append(self.expression(0, depth))
        self.expect(")")
        return Node("call", tuple(arguments), name)

    def raised_call(self, name: str, depth: int) -> Node:
        """sech^2(x), which is sech(x)^2."""
        match = re.match(r"\^ (?:([0-9]+)|\( ([0-9]+) \)) \(", " ".join(self.tokens[self.at :][:5]))
        if not match and re.match(r"\^\(?-1\)?\(", "".join(self.tokens[self.at :][:6])):
            self.fail(
                "the power -1 is ambiguous", f"Write 1/{name}(...), or an inverse such as asin."
            )
        if not match:
            return Node("symbol", (), name)
        self.at += 2 if match[1] else 4
        power = Node("number", (), float(match[1] or match[2]))
        return Node("^", (self.call(name, depth), power))

    def expect(self, wanted: str) -> None:
        token = self.tokens[self.at]
        if token == wanted:
            self.at += 1
            return
        before = self.tokens[self.at - 1]
        if not token:
            self.fail(f"a closing `{wanted}` is missing", "Check that the brackets match.")
        if token == ",":
            decimal = before[-1].isdigit() and self.tokens[self.at + 1][:1].isdigit()
            self.fail(
                "a decimal comma" if decimal else "a comma outside the arguments of a function",
                DECIMAL_COMMA if decimal else "Give one expression, or a list in square brackets.",
            )
        if token in _REMEDIES or not (token[-1].isalnum() or token[0] in "(√"):
            self.fail(f"unexpected {quote(token)}", _REMEDIES.get(token, "Remove or replace it."))
        if before in FUNCTIONS or before in ALIASES:
            self.fail(f"{before} needs brackets", f"Write {before}(...) around its whole argument.")
        if token[0] in "0123456789._" and before[0].isdigit():
            self.fail("a number is broken in two", "Write it in one piece, as 1000.5 or 1e3.")
        self.fail(
            f"an operator is missing between {quote(before)} and {quote(token)}",
            f"For a product, write {before[:30]}*{token[:30]}.",
        )

    def fail(self, cause: str, remedy: str) -> NoReturn:
        starts = [match.start() for match in _TOKEN.finditer(self.text)] + [len(self.text)]
        start = max(starts[self.at] - 40, 0)
        excerpt = ("..." if start else "") + self.text[start:]
        raise InputError(f"in {quote(excerpt, 80)}, {cause}.", remedy, self.key)
