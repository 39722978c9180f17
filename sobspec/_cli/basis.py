"""sobspec basis."""

import argparse
import re

from sobspec._bases.names import ALIASES, FAMILIES, KINDS
from sobspec._cli import shared

_OPTIONS = {
    "scale": "the unit of length; by default 1",
    "center": "by default 0",
    "rho": "the shift of shifted_hermite",
    "sigma": "the parameter of hermite_infinity, between 0 and 1",
    "alpha": "the exponent of ultraspherical, above -1",
    "weight": "the weight of custom, an expression in xi",
    "phase": "the argument of the mollifier of custom, an expression in xi",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # So that -inf, -1e3 and -xi^3 are taken for values.
    parser._negative_number_matcher = re.compile(r"-(?![-ho]).")
    parser.add_argument("family", metavar="FAMILY", help=", ".join([*FAMILIES, *ALIASES]))
    parser.add_argument("--size", type=int, default=8, help="by default 8")
    parser.add_argument(
        "--norm", default="H1", help="L2, H1 (the default), H2, ..., or weights such as 1,0.5"
    )
    parser.add_argument("--kind", choices=KINDS, default="second", help="by default second")
    for name, meaning in _OPTIONS.items():
        parser.add_argument(f"--{name}", help=meaning)
    parser.add_argument(
        "--support", nargs=2, metavar=("FROM", "TO"), help="of the weight; by default -inf inf"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .png, .pdf or .svg; by default FAMILY_basis.png"
    )
    shared.add_no_plots(parser)


def main(args: argparse.Namespace) -> int:
    from sobspec._api.basis import Basis
    from sobspec._errors import InputError
    from sobspec._files import disk, text

    given = {name: getattr(args, name) for name in (*_OPTIONS, "support")}
    options = {name: value for name, value in given.items() if value is not None}
    norm = args.norm.strip()
    if not norm[:1].isalpha():
        norm = norm.strip("[]").split(",")
    try:
        basis = Basis(args.family, args.size, norm=norm, kind=args.kind, **options)
    except InputError as error:
        name = error.key.removeprefix("basis.")
        error.key = "FAMILY" if name == "family" else f"--{name}"
        raise
    output = args.output or f"{basis.family}_basis.png"
    if not args.no_plots:
        if not output.lower().endswith((".png", ".pdf", ".svg")):
            raise InputError(
                "this is no kind of image.", "End it in .png, .pdf or .svg.", "", output
            )
        path = disk.target(output, overwrite=True)
    print(text.one_line(repr(basis), 400), f"{'n':>6} {'b_n':>23} {'c_n':>23}", sep="\n")
    for n, b, c in zip(basis.indices, basis.b, basis.c, strict=True):
        print(f"{n:6d} {b + 0:23.16g} {c + 0:23.16g}")
    try:
        print(f"orthonormality defect: {basis.orthonormality_defect():.1e}")
    except InputError:
        print("orthonormality defect: none, since these functions lie in no Sobolev space")
    if not args.no_plots:
        from sobspec._plots import style

        style.save(basis.plot(), path)
        print(f"wrote {text.one_line(output, 4096)}")
    return 0
