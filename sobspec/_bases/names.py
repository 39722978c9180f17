"""The names of the families and of their parameters, for those who cannot wait for NumPy."""

FAMILIES: dict[str, tuple[str, ...]] = {
    "hermite": (),
    "laguerre": (),
    "shifted_hermite": ("rho",),
    "hermite_infinity": ("sigma",),
    "bilateral_laguerre": (),
    "legendre": (),
    "ultraspherical": ("alpha",),
    "chebyshev": (),
    "custom": ("weight", "support", "phase"),
}
BOX = "fourier"  # a family for runs, but no system of the paper
FUNCTIONS = ("weight", "phase")  # the parameters that are functions of the wave number
ALIASES = {"malmquist_takenaka": "laguerre"}
KINDS = ("first", "second")
# The parameters that have no default, each with an example.
REQUIRED = {"rho": "1", "sigma": "0.5", "alpha": "1", "weight": "exp(-xi^4)"}
