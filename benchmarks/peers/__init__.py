"""The workloads, and each solver's way through them. Only `by_sobspec` imports sobspec."""
