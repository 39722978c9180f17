"""A trapped condensate's ground state and its Bogoliubov modes. The first is the trap's own."""

import sobspec

trap = sobspec.Problem("mu*u = -u_xx/2 + x^2*u/2 + g*abs(u)^2*u", parameters={"g": 31.371})
problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + x^2*u/2 + g*abs(u)^2*u - mu*u",
    initial=sobspec.eigen(trap, mass=1),
    parameters={"g": 31.371, "mu": 5},
)

if __name__ == "__main__":
    solution = sobspec.steady(problem, mass=1, free="mu", stability={"count": 10, "near": 0})
    print(solution)
    print("the frequencies:", solution.eigenvalues.imag[3::2])
