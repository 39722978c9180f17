"""How much of the tolerance one step, one move or one basis may use up."""

FINEST = 2e-14  # of local errors: below this they drown in rounding
# A run makes some tens of local errors, and the estimate doubles their sum. In more dimensions a
# margin costs more than a second attempt now and then.
_MARGIN_ON_THE_LINE, _MARGIN = 60, 15


def local_level(tolerance: float, dimensions: int, strictness: float = 1.0) -> float:
    """The relative error that one step or move aims to stay below."""
    margin = _MARGIN_ON_THE_LINE if dimensions == 1 else _MARGIN
    return max(tolerance / margin * strictness, FINEST)
