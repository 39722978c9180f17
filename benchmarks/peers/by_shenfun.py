"""shenfun supplies bases and transforms. The scaling and the time integration are added here."""

from importlib.metadata import version

import numpy as np
from scipy.linalg import eigh, expm
from shenfun import Array, Dx, Function, FunctionSpace, TestFunction, TrialFunction, inner

from peers.fourier import focusing, split
from peers.workloads import DRIFT, END, EPS, INITIAL, X

VERSION = version("shenfun")


def hermite_space(size, scale, dtype):
    """The space, its nodes, weights and table of values, and the matrix of −∂²."""
    H = FunctionSpace(size, "Hermite", dtype=dtype)
    y, weights = H.points_and_weights()
    stiffness = inner(Dx(TestFunction(H), 0, 1), Dx(TrialFunction(H), 0, 1))
    return H, y, weights, H.evaluate_basis_all(y), stiffness.diags().toarray() / scale**2


def hermite_dense(w, size, scale, c):
    H, y, weights, V, K = hermite_space(size, scale, complex if w == "W3" else float)
    x = c + scale * y
    a = V.T @ (weights * INITIAL[w](x))
    if w == "W3":
        energies, Q = eigh(EPS * K + (V.T * (weights * x * x / EPS)) @ V)
        a = Q @ (np.exp(-1j * END[w] * energies) * (Q.T @ a))
    else:
        K = K + DRIFT[w] / scale * (H.evaluate_basis_derivative_all(y, 1).T * (weights * x)) @ V
        a = expm(-END[w] * K) @ a
    return H.eval((X - c) / scale, a)


def hermite_splitting(w, size, steps, scale, c):
    H, y, weights, V, K = hermite_space(size, scale, complex)
    energies, Q = eigh(K)
    modes = V @ Q

    def drift(s):
        return ((modes * np.exp(-0.5j * s * energies)) @ (modes.T * weights)).dot

    u = split(INITIAL[w](c + scale * y), focusing, drift, END[w], steps)
    return H.eval((X - c) / scale, V.T @ (weights * u))


def fourier_exact(w, L, N):
    F = FunctionSpace(N, "F", dtype="d", domain=(-L, L))
    a = Array(F, buffer=INITIAL[w](np.asarray(F.mesh(), float))).forward()
    a *= np.exp(-END[w] * (np.pi / L * F.wavenumbers()) ** 2)
    return a.eval(X)


def fourier_splitting(w, L, N, steps, c):
    F = FunctionSpace(N, "F", dtype="D", domain=(c - L, c + L))
    k = np.pi / L * F.wavenumbers()

    def drift(s):
        factor = np.exp(-0.5j * s * k * k)
        return lambda u: F.backward(factor * F.forward(u))

    u = split(INITIAL[w](np.asarray(F.mesh(), float)), focusing, drift, END[w], steps)
    return F.forward(u, Function(F)).eval(X)
