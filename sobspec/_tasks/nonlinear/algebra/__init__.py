"""Real linear algebra on states, for Jacobians that are not complex-linear."""
