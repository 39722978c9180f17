"""Writing a function in LLVM's language, on vectors of eight doubles.

LLVM splits the vectors to fit the processor. Every kernel is `void(ptr arguments, i64 first,
i64 last)`: it reads its arguments from an array of 64-bit words, and does a range of its work.
"""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

LANES = 8
VECTOR, WHOLES = f"<{LANES} x double>", f"<{LANES} x i64>"
ENTRY = "@entry"  # the function's name, until it is compiled


def constants(values: Iterable[float]) -> str:
    """A vector of those numbers, repeated to fill it."""
    words = [f"double 0x{struct.pack('>d', value).hex()}" for value in values]
    return f"<{', '.join(words * (LANES // len(words)))}>"


def constant(value: float) -> str:
    return constants([value])


def whole(value: int) -> str:
    """A vector of that integer."""
    return f"<{', '.join([f'i64 {value}'] * LANES)}>"


class Source:
    """The instructions of one function. Each method adds some, and returns its result's name."""

    def __init__(self, parameters: str = "ptr %arguments, i64 %first, i64 %last") -> None:
        self._head = f"define void {ENTRY}({parameters}) #0 {{"
        self._lines, self._block = ["start:"], "start"

    def __call__(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        """An instruction that has no result."""
        self._lines.append(instruction)

    def text(self) -> str:
        root = f"declare {VECTOR} @llvm.sqrt.v{LANES}f64({VECTOR})"
        traits = 'attributes #0 = { nounwind "min-legal-vector-width"="512" }'
        return "\n".join([self._head, *self._lines, "ret void", "}", root, traits])

    @contextmanager
    def loop(self, first: str, last: str) -> Iterator[str]:
        """The body of `for index in range(first, last)`."""
        name, before = f"loop{len(self._lines)}", self._block
        self.do(f"br label %{name}\n{name}:")
        index = self(f"phi i64 [{first}, %{before}], [%{name}.next, %{name}.end]")
        goes_on = self(f"icmp slt i64 {index}, {last}")
        self.do(f"br i1 {goes_on}, label %{name}.body, label %{name}.exit\n{name}.body:")
        self._block = f"{name}.body"
        yield index
        self.do(f"br label %{name}.end\n{name}.end:\n%{name}.next = add i64 {index}, 1")
        self.do(f"br label %{name}\n{name}.exit:")
        self._block = f"{name}.exit"

    @contextmanager
    def turns(self, counter: str, last: str) -> Iterator[str]:
        """The same for the indices that this thread draws from a counter which others share."""
        name = f"turns{len(self._lines)}"
        self.do(f"br label %{name}\n{name}:")
        index = self(f"atomicrmw add ptr {counter}, i64 1 monotonic")
        goes_on = self(f"icmp slt i64 {index}, {last}")
        self.do(f"br i1 {goes_on}, label %{name}.body, label %{name}.exit\n{name}.body:")
        self._block = f"{name}.body"
        yield index
        self.do(f"br label %{name}\n{name}.exit:")
        self._block = f"{name}.exit"

    @contextmanager
    def blocks(self, length: str) -> Iterator[tuple[str, str, str]]:
        """The body of a loop over the kernel's work in blocks: each one, and its range in that."""
        first = self(f"udiv i64 %first, {length}")
        rounded_up = self(f"add i64 %last, {self(f'sub i64 {length}, 1')}")
        with self.loop(first, self(f"udiv i64 {rounded_up}, {length}")) as block:
            start = self(f"mul i64 {block}, {length}")
            low, high = (self(f"sub i64 {end}, {start}") for end in ("%first", "%last"))
            low = self(f"select i1 {self(f'icmp slt i64 {low}, 0')}, i64 0, i64 {low}")
            inside = self(f"icmp slt i64 {high}, {length}")
            yield block, low, self(f"select i1 {inside}, i64 {high}, i64 {length}")

    def at(self, pointer: str, index: str | int, kind: str = VECTOR) -> str:
        """The address of an entry of an array of that kind."""
        return self(f"getelementptr {kind}, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, index: str | int = 0, kind: str = VECTOR) -> str:
        return self(f"load {kind}, ptr {self.at(pointer, index, kind)}, align 8")

    def store(self, vector: str, pointer: str, index: str | int = 0, kind: str = VECTOR) -> None:
        self.do(f"store {kind} {vector}, ptr {self.at(pointer, index, kind)}, align 8")

    def argument(self, number: int, kind: str = "ptr") -> str:
        return self(f"load {kind}, ptr {self.at('%arguments', number, 'i64')}")

    def shuffle(self, lanes: Iterable[int], a: str, b: str = "poison", kind: str = VECTOR) -> str:
        """A vector of those lanes of a and b, which are numbered through."""
        mask = [f"i32 {lane}" for lane in lanes]
        return self(
            f"shufflevector {kind} {a}, {kind} {b}, <{len(mask)} x i32> <{', '.join(mask)}>"
        )

    # A product and a sum may be contracted to one instruction. Nothing is reordered.
    def add(self, a: str, b: str) -> str:
        return self(f"fadd contract {VECTOR} {a}, {b}")

    def subtract(self, a: str, b: str) -> str:
        return self(f"fsub contract {VECTOR} {a}, {b}")

    def multiply(self, a: str, b: str) -> str:
        return self(f"fmul contract {VECTOR} {a}, {b}")

    def divide(self, a: str, b: str) -> str:
        return self(f"fdiv {VECTOR} {a}, {b}")

    def negate(self, a: str) -> str:
        return self(f"fneg {VECTOR} {a}")

    def root(self, a: str) -> str:
        return self(f"call {VECTOR} @llvm.sqrt.v{LANES}f64({VECTOR} {a})")

    def where_less(self, a: str, b: str, then: str, otherwise: str) -> str:
        less = self(f"fcmp olt {VECTOR} {a}, {b}")
        return self(f"select <{LANES} x i1> {less}, {VECTOR} {then}, {VECTOR} {otherwise}")
