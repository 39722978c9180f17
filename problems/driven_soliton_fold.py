"""A damped soliton under a parametric drive h. Its branch folds where h equals the damping."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx + u - 2*abs(u)^2*u + h*conj(u) - i*gamma*u",
    initial="sech(x)*exp(-0.5*i)",
    parameters={"h": 0.25, "gamma": 0.2},
)

if __name__ == "__main__":
    solution = sobspec.steady(problem, follow={"parameter": "h", "to": 0.15}, tolerance=1e-6)
    print(solution)
    print("the fold, which is at h = gamma:", solution.folds[0])
