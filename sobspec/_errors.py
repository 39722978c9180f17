"""What sobspec raises and warns with."""


class InputError(ValueError):
    """Input that cannot be used. It is a ValueError, with each argument as an attribute.

    Parameters
    ----------
    cause
        What is wrong.
    remedy
        What to change, or nothing.
    key
        The dotted key of the configuration that is at fault, such as "time.end", or
        nothing.
    place
        The file and line that the key came from, or nothing.

    Examples
    --------
    >>> try:
    ...     sobspec.Problem("u_t = u_xx", initial="exp(-2x)")
    ... except sobspec.InputError as error:
    ...     print(error.key, "|", error.remedy)
    initial | For a product, write 2*x.
    """

    def __init__(self, cause: str, remedy: str = "", key: str = "", place: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy, self.key, self.place = cause, remedy, key, place

    def __str__(self) -> str:
        head = ": ".join(part for part in (self.place, self.key, self.cause) if part)
        return f"{head}\n{self.remedy}" if self.remedy else head


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked, or a check on it failed.

    The result is still returned. Its `warnings` and `checks` keep the reasons.

    Examples
    --------
    This makes the warning an exception:

    >>> import warnings
    >>> heat = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")
    >>> with warnings.catch_warnings(action="error", category=sobspec.AccuracyWarning):
    ...     sobspec.solve(heat, end=1, basis={"size": 4})
    Traceback (most recent call last):
    sobspec._errors.AccuracyWarning: not resolved: ...
    """
