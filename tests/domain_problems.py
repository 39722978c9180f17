"""Problems with edges, radii and jumps whose solutions are known, and seeded draws of them.

Each has the width w, the place c, the height A and the duration T, as in random_problems.py.
"""

from dataclasses import dataclass, field

import numpy as np
from closed_forms import Case
from scipy import optimize, special

import sobspec


@dataclass
class OnDomain(Case):
    span: object = None  # the value of `domain` for x
    boundary: list[str] = field(default_factory=list)

    def __post_init__(self):
        super().__post_init__()
        if isinstance(self.span, list):
            self.x = np.unique(np.clip(self.x, *self.span))
        elif self.span and "radial" in self.span:
            self.x = np.unique(np.abs(np.append(self.x, 0.0)))
        elif self.span:
            self.x = np.linspace(*self.span["periodic"], 801)

    @property
    def problem(self):
        parameters = self.parameters | {"t0": self.start}
        domain = self.span and {"x": self.span}
        return sobspec.Problem(
            self.equation, self.initial, parameters, domain=domain, boundary=self.boundary
        )


def _bump(z, spread):
    """exp(−z²) after diffusion has added `spread` to its squared width."""
    return np.exp(-z * z / (1 + spread)) / np.sqrt(1 + spread)


def _half_line(c, side):
    return [c, np.inf] if side > 0 else [-np.inf, c]


def wall(T, D=1.0, b=0.0, a=2.0, sign=-1, side=1, w=1.0, c=0.0, A=1.0):
    """A bump `a` widths from a wall, with its image. The wall absorbs for the sign −1.

    It reflects for the sign 1, where the drift b away from the wall has to be 0.
    """
    image = sign * np.exp(-b * w * (a - b * w / (4 * D)) / D)
    mirrored = -a + b * w / (2 * D)

    def exact(x, t):
        z, spread = (side * (x - c) - b * t) / w, 4 * D * t / w**2
        return A * (_bump(z - a, spread) + image * _bump(z - mirrored, spread))

    return OnDomain(
        "u_t = D*u_xx - side*b*u_x",
        "A*(exp(-(z - a)^2) + image*exp(-(z - mirrored)^2))",
        {"D": D, "b": b, "a": a, "image": image, "mirrored": mirrored, "side": side}
        | {"w": w, "c": c, "A": A, "z": "side*(x - c)/w"},
        exact,
        T,
        [(c + side * (a * w + b * t), np.sqrt(w * w + 4 * D * t)) for t in (0, T / 8, T)],
        condition=10 + D * T / w**2,
        span=_half_line(c, side),
        boundary=["u = 0 at x = c" if sign < 0 else "u_x = 0 at x = c"],
    )


def inflow(T, D=1.0, b=1.0, a=1.0, kind="u", w=1.0, c=0.0, A=1.0):
    """A bump that starts `a` widths outside, and is let in by a condition on u, u_x or both."""
    left, factor = {"u": ("u", "1"), "u_x": ("w*u_x", "s"), "both": ("w*u_x - u", "(s - 1)")}[kind]
    return OnDomain(
        "u_t = D*u_xx - b*u_x" if D else "u_t = -b*u_x",
        "A*exp(-((x - c)/w + a)^2)",
        {"D": D, "b": b, "a": a, "w": w, "c": c, "A": A, "z": "a - b*(t - t0)/w"}
        | {"q": "1 + 4*D*(t - t0)/w^2", "s": "-2*z/q"},
        lambda x, t: A * _bump((x - c - b * t) / w + a, 4 * D * t / w**2),
        T,
        [(c + b * t, np.sqrt(w * w + 4 * D * t)) for t in (0, T / 2, T)],
        condition=10 + b * T / w,
        span=[c, np.inf],
        boundary=[f"{left} = {factor}*A*exp(-z^2/q)/sqrt(q) at x = c"],
    )


def quench(T, kind="u", h=1.0, w=1.0, c=0.0, A=1.0):
    """Cold matter whose edge is suddenly held at A, fed a flux, or put against a warm bath.

    Heat gets a distance w in the time T. Carslaw and Jaeger, Conduction of Heat in Solids, 2.4–2.9.
    """

    def exact(x, t):
        root = np.sqrt(t / T)
        z = (x - c) / (2 * w * root)
        if kind == "flux":
            return 2 * A * root * (np.exp(-z * z) / np.sqrt(np.pi) - z * special.erfc(z))
        bath = np.exp(-z * z) * special.erfcx(z + h * root) if kind == "bath" else 0
        return A * (special.erfc(z) - bath)

    condition = {"u": "u = A", "flux": "-w*u_x = A", "bath": "w*u_x = h*(u - A)"}[kind]
    return OnDomain(
        "u_t = D*u_xx",
        "0",
        {"D": w * w / T, "h": h, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w / 4), (c, 2 * w)],
        rough=True,
        condition=10,
        span=[c, np.inf],
        boundary=[f"{condition} at x = c"],
    )


def two_materials(T, D=1.0, ratio=4.0, a=1.0, w=1.0, c=0.0, A=1.0):
    """The diffusivity rises by the ratio at c. The data are a bump at −a widths, cut off there."""
    root = np.sqrt(ratio)
    reflected = (1 - root) / (1 + root)

    def free(z, spread):
        edge = (z - a * spread) / np.sqrt(spread * (1 + spread))
        return _bump(z + a, spread) * special.erfc(edge) / 2

    def exact(x, t):
        z, spread = (x - c) / w, 4 * D * t / w**2
        left = free(z, spread) + reflected * free(-z, spread)
        return A * np.where(z < 0, left, (1 + reflected) * free(z / root, spread))

    reach = np.sqrt(w * w + 4 * D * T)
    return OnDomain(
        "u_t = dx(where(x < c, D, ratio*D)*u_x)",
        "A*(x < c)*exp(-((x - c)/w + a)^2)",
        {"D": D, "ratio": ratio, "a": a, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c - a * w, reach), (c, root * reach), (c, w / 4)],
        rough=True,
        condition=100,
    )


def string(T, ratio=2.0, distance=12.0, w=1.0, c=0.0, A=1.0):
    """A pulse travels so many widths, and after 7 meets a speed that is `ratio` times its own."""
    speed, reflected = distance * w / T, (ratio - 1) / (ratio + 1)

    def exact(x, t):
        z, s = (x - c) / w, speed * t / w - 7
        parts = [(z < 0, z - s), ((z < 0) * reflected, -z - s)]
        parts.append(((z >= 0) * (1 + reflected), z / ratio - s))
        u = sum(share * np.exp(-y * y) for share, y in parts)
        return A * np.array([u, sum(2 * share * y * np.exp(-y * y) for share, y in parts)])

    return OnDomain(
        ["u_t = speed/w*v", "v_t = speed*w*where(x < c, 1, ratio^2)*u_xx"],
        {"u": "A*exp(-z^2)", "v": "2*A*z*exp(-z^2)"},
        {"speed": speed, "ratio": ratio, "w": w, "c": c, "A": A, "z": "(x - c)/w + 7"},
        exact,
        T,
        [(c + k * w, 2 * w) for k in (-7, 0, ratio * (distance - 7))],
        condition=1e4,
    )


def modes(T, rate=1.0, numbers=(1, 3), ends="fixed", w=1.0, c=0.0, A=1.0):
    """Sines or cosines between c and c + πw. The rate is that of the first, and may be complex."""
    name, wave = ("sin", np.sin) if ends == "fixed" else ("cos", np.cos)
    span, left = [c, c + np.pi * w], {"fixed": "u", "free": "u_x"}.get(ends)
    return OnDomain(
        "u_t = rate*w^2*u_xx",
        " + ".join(f"A*{name}({k}*(x - c)/w)" for k in numbers),
        {"rate": rate, "w": w, "c": c, "A": A},
        lambda x, t: A * sum(wave(k * (x - c) / w) * np.exp(-rate * k * k * t) for k in numbers),
        T,
        [(c + w, w / 4)],
        condition=100 * (1 + abs(rate) * T * max(numbers) ** 2) * np.exp(rate.real * T),
        span=span if left else {"periodic": [c, c + 2 * np.pi * w]},
        boundary=[f"{left} = 0 at x = {end!r}" for end in span if left],
    )


def ball(T, D=1.0, dimension=3, w=1.0, A=1.0):
    """A Gaussian in any dimension, which spreads as heat or, for an imaginary D, as a packet."""

    def exact(x, t):
        spread = 4 * D * t / w**2
        return A * _bump(x / w, spread) / np.sqrt(1 + spread) ** (dimension - 1)

    width = abs(1 + 4 * D * T / w**2) ** (1 if D.imag else 0.5)
    return OnDomain(
        "u_t = D*laplacian(u)",
        "A*exp(-(x/w)^2)",
        {"D": D, "w": w, "A": A},
        exact,
        T,
        [(0, w), (0, w * width)],
        condition=30**dimension,
        span={"radial": dimension},
    )


def breather(T, radians=5.0, squeeze=3.0, dimension=3, w=1.0, A=1.0):
    """A Gaussian in a harmonic trap whose own ground state has `squeeze` times its variance."""

    def exact(x, t):
        c, s = np.cos(angle := radians * t / T), np.sin(angle)
        width = c + 1j * squeeze * s
        turned = (
            np.log(width * np.exp(-1j * angle)) + 1j * angle
        )  # with every turn that it has made
        return A * np.exp(
            -dimension * turned / 2 - (x / w) ** 2 / 2 * (squeeze * c + 1j * s) / width
        )

    return OnDomain(
        "i*u_t = rate*((x/w)^2*u - w^2*laplacian(u))/2",
        "A*exp(-squeeze*(x/w)^2/2)",
        {"rate": radians / T, "squeeze": squeeze, "w": w, "A": A},
        exact,
        T,
        [(0, w * squeeze**0.5), (0, w / squeeze**0.5)],
        condition=30**dimension * (1 + radians),
        span={"radial": dimension},
    )


def shell(T, start=6.0, distance=8.0, w=1.0, A=1.0):
    """Sound in space, from rest in a shell at so many widths. r·u is d'Alembert's solution."""
    speed = distance * w / T

    def exact(x, t):
        z, s = x / w, speed * t / w
        sums = np.zeros((2, len(x)))
        for y in (s - start, s + start):
            # The mean and the difference quotient of exp(−y²) at y ± z, and their rates with y.
            mean = (np.exp(-((y + z) ** 2)) + np.exp(-((y - z) ** 2))) / 2
            slope = -2 * y * np.exp(-((abs(y) - z) ** 2)) * special.exprel(-4 * abs(y) * z)
            of_mean, of_slope = -2 * (y * mean + z * z * slope), -2 * (y * slope + mean)
            sums += [mean + s * slope, of_mean + slope + s * of_slope]
        return A * sums

    return OnDomain(
        ["u_t = speed/w*v", "v_t = speed*w*laplacian(u)"],
        {"u": "A*(exp(-(x/w - start)^2) + exp(-(x/w + start)^2))", "v": "0"},
        {"speed": speed, "start": start, "w": w, "A": A},
        exact,
        T,
        [(0, w), (start * w, distance * w)],
        condition=1e5,
        span={"radial": 3},
    )


def well_levels(depth):
    """The wave numbers inside the well −u″ + depth·(|x| > 1) u, from k + asin(k/√depth) = nπ/2."""
    top = np.sqrt(depth)

    def mismatch(k, n):
        return k + np.arcsin(k / top) - n * np.pi / 2

    numbers = range(1, int(2 * top / np.pi) + 2)
    return np.array([optimize.brentq(mismatch, 0, top, (n,), 1e-15) for n in numbers])


def square_well(T, depth=30.0, radians=10.0, w=1.0, c=0.0, A=1.0):
    """The two lowest bound states, the second of which turns by so many radians."""
    k = well_levels(depth)[:2]
    decay, rate = np.sqrt(depth - k * k), radians / (T * k[1] ** 2)

    def exact(x, t):
        z = (x - c) / w
        inner, outer = np.clip(z, -1, 1), np.maximum(np.abs(z) - 1, 0)
        shapes = np.array([np.cos(k[0] * inner), np.sin(k[1] * inner)])
        return A * np.exp(-1j * rate * k * k * t) @ (shapes * np.exp(-np.outer(decay, outer)))

    return OnDomain(
        "i*u_t = rate*(-w^2*u_xx + depth*(abs(z) > 1)*u)",
        "A*(cos(k0*inner)*exp(-d0*outer) + sin(k1*inner)*exp(-d1*outer))",
        {"rate": rate, "depth": depth, "w": w, "c": c, "A": A, "z": "(x - c)/w"}
        | {"inner": "max(min(z, 1), -1)", "outer": "max(abs(z) - 1, 0)"}
        | {"k0": k[0], "k1": k[1], "d0": decay[0], "d1": decay[1]},
        exact,
        T,
        [(c, w)],
        condition=1000 * (1 + radians),
    )


def walls(d, w, c, A, T):
    D, a, side = d.size(0.01, 100) * w * w / T, d.size(0.3, 8), d.pick(-1, 1)
    b = d.signed(0.05, 0.5) * min(D / w, 4 * w / T)
    return d.pick(wall(T, D, b, a, -1, side, w, c, A), wall(T, D, 0.0, a, 1, side, w, c, A))


def inflows(d, w, c, A, T):
    D, b, a = d.size(0.01, 10) * w * w / T, d.size(0.1, 10) * w / T, d.size(0.1, 2)
    D, kind = d.pick((D, "u"), (D, "u_x"), (D, "both"), (0.0, "u"))
    return inflow(T, D, b, a, kind, w, c, A)


def quenches(d, w, c, A, T):
    return quench(T, d.pick("u", "flux", "bath"), d.size(0.1, 100), w, c, A)


def interfaces(d, w, c, A, T):
    D = d.size(0.03, 30) * w * w / T
    return d.pick(
        two_materials(T, D, d.size(1e-2, 1e2), d.size(0.1, 5), w, c, A),
        string(T, d.size(0.4, 2.5), d.size(8, 14), w, c, A),
        square_well(T, d.size(5, 300), d.size(1, 100), w, c, A),
    )


def intervals(d, w, c, A, T):
    rate = d.pick(d.size(0.01, 3), 1j * d.size(0.1, 10)) / T
    numbers = 1, d.pick(2, 3, 7, 15)
    return modes(T, rate, numbers, d.pick("fixed", "free", "periodic"), w, c, A)


def radii(d, w, c, A, T):
    D = d.pick(d.size(0.01, 100), 1j * d.size(0.03, 1)) * w * w / T
    return ball(T, D, d.pick(1, 2, 3, 4), w, A)


def round_waves(d, w, c, A, T):
    dimension = d.pick(2, 3, 3, 4)
    return d.pick(
        ball(T, 1j * d.size(0.5, 4) * w * w / T, dimension, w, A),
        breather(T, d.size(1, 10), d.size(0.3, 4), dimension, w, A),
        shell(T, d.size(0.3, 8), d.size(2, 12), w, A),
    )


KINDS = {
    "walls": walls,
    "inflows": inflows,
    "quenches": quenches,
    "interfaces": interfaces,
    "intervals": intervals,
    "radii": radii,
    "round_waves": round_waves,
}
