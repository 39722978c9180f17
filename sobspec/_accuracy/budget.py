"""How much of the tolerance one step, one move or one basis may use up."""

FINEST = 2e-14  # of local errors: below this they drown in rounding


def local_level(tolerance: float, dimensions: int, strictness: float = 1.0) -> float:
    """What one step or move may lose: more where margin is dear, risking a second attempt."""
    return max(tolerance / (60 if dimensions == 1 else 15) * strictness, FINEST)
