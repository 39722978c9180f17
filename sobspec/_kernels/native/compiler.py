"""From LLVM's language to code in memory, by way of a cache on disk."""

import hashlib
import os
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sobspec._kernels.native.source import ENTRY

_LOCK = threading.Lock()  # LLVM's engine is not safe for threads
_DIGEST = hashlib.sha256().digest_size


class _Compiler:
    """LLVM, set up for this processor. `target` names all that machine code depends on."""

    def __init__(self) -> None:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        processor = {
            "cpu": binding.get_host_cpu_name(),
            "features": binding.get_host_cpu_features().flatten(),
        }
        triple = binding.get_process_triple()
        self._machine, owned = (
            binding.Target.from_triple(triple).create_target_machine(**processor, jit=True)
            for _ in range(2)
        )
        self._binding: Any = binding
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), owned)
        self.target = repr((triple, processor, binding.llvm_version_info))

    def machine_code(self, text: str) -> bytes:
        module = self._binding.parse_assembly(text)
        module.triple, module.data_layout = self._machine.triple, str(self._machine.target_data)
        return bytes(self._machine.emit_object(module))

    def address(self, machine_code: bytes, name: str) -> int:
        self._engine.add_object_file(self._binding.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()
        return int(self._engine.get_function_address(name))


@cache
def _compiler() -> _Compiler | None:
    try:
        return _Compiler()
    except (ImportError, OSError, RuntimeError):  # no llvmlite, or no leave to run new code
        return None


def is_available() -> bool:
    with _LOCK:
        return _compiler() is not None


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sobspec"


def _stored(name: str) -> bytes | None:
    """A kernel from the cache, if it is there and whole."""
    with suppress(OSError, RuntimeError):
        data = (_folder() / name).read_bytes()
        if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:
            return data[_DIGEST:]
    return None


def _store(name: str, machine_code: bytes) -> None:
    """A cache that cannot be written only costs time."""
    with suppress(OSError, RuntimeError):
        _folder().mkdir(0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=_folder(), delete=False) as file:
            file.write(hashlib.sha256(machine_code).digest() + machine_code)
        os.replace(file.name, _folder() / name)


@cache
def compiled(text: str) -> int:
    """The address of the function, which stays valid as long as the process lives."""
    with _LOCK:
        compiler = _compiler()
        assert compiler
        name = "kernel_" + hashlib.sha256((compiler.target + text).encode()).hexdigest()[:32]
        if (machine_code := _stored(name)) is None:
            machine_code = compiler.machine_code(text.replace(ENTRY, f"@{name}"))
            _store(name, machine_code)
        return compiler.address(machine_code, name)
