"""Runs: the choice of basis, error control and the monitor."""

from sobspec._solving.evolution import between, evolve
from sobspec._solving.stationary import eigen, steady

__all__ = ["between", "eigen", "evolve", "steady"]
