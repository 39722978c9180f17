"""The families without a closed form, which are computed from their weight."""
