"""sobspec through its public interface, from the text of the equation to values at the points."""

from peers.workloads import END, POINTS
from sobspec import Problem, __version__, solve

VERSION = __version__
PROBLEMS = {
    "W1": ("u_t = u_xx - dx(x*u)", "exp(-(x - 1)^2)"),
    "W2": ("u_t = u_xx + dx(x*u)", "exp(-2*(x - 2)^2)"),
    "W3": ("i*eps*u_t = -eps^2*u_xx + x^2*u", "exp(-(x - 1)^2/(2*eps))", {"eps": 0.05}),
    "W4": ("u_t = u_xx", "1/(1 + x^2)"),
    "W5": ("i*u_t = -u_xx/2 - abs(u)^2*u", "sech(x)*exp(i*x/2)"),
    "W6": ("u_t = -u*u_x + hilbert(u_xx)", "4/(1 + x^2)"),
    "W7": ("u_t = u_xx - dx(x*u)", "exp(-(x - 1)^2)"),
    "W8": ("u_t = -fractional_laplacian(u, 1/2)", "1/(1 + x^2)"),
    "Kramers": (
        "p_t = -v*p_x + x*p_v + dv(v*p) + p_vv",
        "exp(-(x - 2)^2 - v^2)/pi",
        None,
        ("x", "v"),
    ),
    "GP": (
        "i*u_t = -laplacian(u)/2 + (x^2 + 2*y^2)/2*u + 2*abs(u)^2*u",
        "exp(-((x - 0.5)^2 + y^2)/2 + i*y/2)",
        None,
        ("x", "y"),
    ),
}


def automatic(w, **options):
    return solve(Problem(*PROBLEMS[w]), END[w], snapshots=1, **options)(*POINTS[w])


def by_hand(w, family, size, scale=None, c=None, steps=None, **options):
    """A scale and a centre that are left out follow the solution."""
    basis = {"family": family, "size": size, "scale": scale, "center": c}
    if len(POINTS[w]) == 2:
        for key, second in (("size", "sizey"), ("scale", "scaley"), ("center", "cy")):
            basis[key] = [basis[key], options.pop(second)]
    return automatic(w, basis=basis, step=steps and END[w] / steps, **options)


def stepping(method, orders, steps=None):
    return [{"method": method, "order": order, "steps": steps} for order in orders]


# What a search tries in turn, each on top of the best so far. None removes a parameter.
_NORMS = [{"norm": "L2"}, {"norm": "H1"}]
_LINEAR = [*_NORMS, *stepping("exponential", [None]), *stepping("radau", [15, 23], 2)]
_NONLINEAR = [*stepping("gauss", [8, 12, 16, 20], 8), *stepping("radau", [11, 15], 8)]
CHOICES = dict.fromkeys(("W1", "W2", "W4", "W8", "Kramers"), _LINEAR) | {
    "W3": stepping("exponential", [None]) + stepping("gauss", [24], 16),
    "W5": [*_NONLINEAR, {"family": "hermite", "size": 130, "scale": 1.2, "c": 1}],
    "W6": _NONLINEAR,
    "W7": [
        *_NORMS,
        {"family": "hermite", "size": 40, "scale": None, "c": None, "method": None, "steps": None}
        | {"order": None},
        {"family": "laguerre", "size": 512, "scale": 40, "c": 0} | stepping("radau", [15], 8)[0],
    ],
    "GP": stepping("gauss", [8, 12, 16], 8),
}
