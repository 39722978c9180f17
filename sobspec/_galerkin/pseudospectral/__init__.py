"""The equations without a matrix: symbols act on waves, and all else on values at points."""
