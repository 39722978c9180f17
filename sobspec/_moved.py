"""The places that classes had in version 0.1.0, where its pickles of a `Basis` look for them."""

import sys
from importlib import import_module
from types import ModuleType

# For each former module: its present name, and the classes of it that a pickle may name.
_MOVED = {
    "_bases.basis": ("_api.basis", ("Basis",)),
    "_bases.cascade": ("_bases.sobolev.cascade", ("Cascade",)),
    "_bases.general": ("_bases.computed.general", ("General",)),
    "_bases.systems": ("_bases.sobolev.systems", ("Chebyshev",)),
    "_bases.weight": ("_bases.weights.weight", ("Break", "Weight")),
}


class _Forwarding(ModuleType):
    """Stands in for a former module, and imports the present one when a class is asked for."""

    def __getattr__(self, name: str) -> object:
        home, classes = _MOVED[self.__name__.removeprefix("sobspec.")]
        if name not in classes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"sobspec.{home}"), name)


def forward_former_modules() -> None:
    """Make the former modules importable, without importing anything yet."""
    for former in _MOVED:
        sys.modules.setdefault(f"sobspec.{former}", _Forwarding(f"sobspec.{former}"))
