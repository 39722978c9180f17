"""sobspec init."""

import argparse
import difflib
import re
from pathlib import Path

from sobspec._errors import InputError
from sobspec._files import disk

_DEFAULT = "ornstein_uhlenbeck"
# A file that a shipped configuration refers to, by a path relative to itself.
_REFERENCE = re.compile(r"^([^#\n]*?\b(?:problem|file):\s*[\"']?)([\w./-]+\.\w+)", re.MULTILINE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default {_DEFAULT}")
    parser.add_argument("--list", action="store_true", help="name the examples, and copy nothing")
    parser.add_argument("--overwrite", action="store_true", help="replace files that differ")


def shipped() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[1]
    root = package / "_shipped" if (package / "_shipped").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / "configs").glob("*.yaml"))}


def main(args: argparse.Namespace) -> int:
    examples = shipped()
    if args.list:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            first = path.read_text(encoding="utf-8").partition("\n")[0]
            print(f"{name:<{width}}  {first[1:].strip() if first[:1] == '#' else ''}".rstrip())
        return 0
    names = [Path(name).name.lower().replace("-", "_").removesuffix(".yaml") for name in args.names]
    files: dict[str, bytes] = {}
    for name in names or [_DEFAULT]:
        if name not in examples:
            nearest = "".join(
                f"Did you mean {n}? " for n in difflib.get_close_matches(name, examples, 1)
            )
            remedy = f"{nearest}`sobspec init --list` names them all."
            raise InputError(f"there is no example called {name!r}.", remedy)
        files |= _with_references(examples[name])
    same = {n for n, data in files.items() if Path(n).is_file() and Path(n).read_bytes() == data}
    targets = {name: disk.target(name, args.overwrite) for name in files if name not in same}
    for name, path in targets.items():
        with disk.replacing(path) as draft:
            draft.write_bytes(files[name])
    for name in files:
        print(f"{name} is here already" if name in same else f"wrote {name}")
    print(f"Next: sobspec run {next(iter(files))}")
    return 0


def _with_references(config: Path) -> dict[str, bytes]:
    """The configuration and the files that it names, as they are to lie side by side."""
    text = config.read_text(encoding="utf-8")
    files = {config.name: _REFERENCE.sub(lambda m: m[1] + Path(m[2]).name, text).encode()}
    for _, reference in _REFERENCE.findall(text):
        files[Path(reference).name] = (config.parent / reference).read_bytes()
    return files
