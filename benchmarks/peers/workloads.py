"""The problems: their initial values, their true solutions, and where those are compared."""

from functools import cache

import numpy as np
from scipy.fft import fft2, ifft2
from scipy.linalg import expm
from scipy.special import wofz

from peers import fourier

GOAL = 1e-8
EPS = 0.05  # of W3
END = {"W1": 1, "W2": 2, "W3": 5, "W4": 1, "W5": 4, "W6": 1, "W7": 5, "W8": 5}
END |= {"Kramers": 3, "GP": 1}
DRIFT = {"W1": -1.0, "W2": 1.0, "W4": 0.0, "W7": -1.0}  # u_t = u_xx + DRIFT (x u)_x
RELATIVE = ("W7", "W8", "Kramers", "GP")  # their errors are divided by max|u|

X = np.linspace(-5, 5, 201)
SIDE = np.linspace(-5, 5, 41)
POINTS = dict.fromkeys(END, (X,)) | {
    "W7": (np.linspace(-950, 1250, 201),),  # six deviations to each side of the mean
    "W8": (np.linspace(-200, 200, 201),),
    "Kramers": np.ix_(SIDE, SIDE),
    "GP": np.ix_(SIDE, SIDE),
}


def gaussian(x, mass, mean, variance):
    return mass / np.sqrt(2 * np.pi * variance) * np.exp(-((x - mean) ** 2) / (2 * variance))


INITIAL = {
    "W1": lambda x: np.exp(-((x - 1) ** 2)),
    "W2": lambda x: np.exp(-2 * (x - 2) ** 2),
    "W3": lambda x: np.exp(-((x - 1) ** 2) / (2 * EPS)) + 0j,
    "W4": lambda x: 1 / (1 + x * x),
    "W5": lambda x: np.exp(0.5j * x) / np.cosh(x),
    "W6": lambda x: 4 / (1 + x * x),
    "Kramers": lambda x, v: np.exp(-((x - 2) ** 2)) / np.pi * np.exp(-v * v),
    "GP": lambda x, y: np.exp(-((x - 0.5) ** 2) / 2) * np.exp(-y * y / 2 + 0.5j * y),
}
INITIAL |= {"W7": INITIAL["W1"], "W8": INITIAL["W4"]}


def coherent_state(t, x):
    q, p = np.cos(2 * t), -np.sin(2 * t)
    return np.exp((-((x - q) ** 2) / 2 + 1j * (p * (x - q) - np.sin(4 * t) / 4)) / EPS - 1j * t)


def kramers(t, x, v):
    flow = expm(t * np.array([[0, 1], [-1, -1]]))
    covariance = np.eye(2) - flow @ flow.T / 2
    (a, b), (_, c) = np.linalg.inv(covariance)
    x, v = x - 2 * flow[0, 0], v - 2 * flow[1, 0]
    height = 1 / (2 * np.pi * np.sqrt(np.linalg.det(covariance)))
    return height * np.exp(-(a * x * x + 2 * b * x * v + c * v * v) / 2)


def condensate(t, L, N, steps, Ly, Ny, x, y):
    """Gross–Pitaevskii by Fourier splitting. It has no closed form, so a fine run is the truth."""
    (gx, kx), (gy, ky) = fourier.box(L, N), fourier.box(Ly, Ny)
    trap = gx[:, None] ** 2 / 2 + gy**2

    def kick(s):
        return lambda u: np.exp((-1j * s) * (trap + 2 * (u.real**2 + u.imag**2))) * u

    def drift(s):
        factor = np.outer(np.exp(-0.5j * s * kx**2), np.exp(-0.5j * s * ky**2))
        return lambda u: ifft2(factor * fft2(u, overwrite_x=True), overwrite_x=True)

    u = fourier.split(INITIAL["GP"](gx[:, None], gy), kick, drift, t, steps)
    return fourier.on_plane(u, x, y, L, Ly)


TRUTH = {
    "W1": lambda t, x: gaussian(x, np.sqrt(np.pi), np.exp(t), 1.5 * np.exp(2 * t) - 1),
    "W2": lambda t, x: gaussian(x, np.sqrt(np.pi / 2), 2 * np.exp(-t), 1 - 0.75 * np.exp(-2 * t)),
    "W3": coherent_state,
    "W4": lambda t, x: np.sqrt(np.pi / (4 * t)) * wofz((x + 1j) / np.sqrt(4 * t)).real,
    "W5": lambda t, x: np.exp(1j * (x / 2 + 3 * t / 8)) / np.cosh(x - t / 2),
    "W6": lambda t, x: 4 / (1 + (x - t) ** 2),
    "W8": lambda t, x: (1 + t) / ((1 + t) ** 2 + x * x),
    "Kramers": kramers,
    "GP": lambda t, x, y: condensate(t, 11, 160, 120, 10, 144, x, y),
}
TRUTH["W7"] = TRUTH["W1"]


@cache
def truth(w):
    return TRUTH[w](END[w], *POINTS[w])


def error(w, values):
    worst = np.abs(values - truth(w)).max() / (np.abs(truth(w)).max() if w in RELATIVE else 1)
    return float(worst) if np.isfinite(worst) else float("inf")
