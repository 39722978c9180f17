"""What sobspec raises and warns with."""


class InputError(ValueError):
    """Input that cannot be used: the place, the cause and the remedy.

    `key` is the dotted configuration key at fault, and `place` the file and line it came from.
    Outer layers fill in whichever the raising code did not know.
    """

    def __init__(self, cause: str, remedy: str = "", key: str = "", place: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy, self.key, self.place = cause, remedy, key, place

    def __str__(self) -> str:
        head = ": ".join(part for part in (self.place, self.key, self.cause) if part)
        return f"{head}\n{self.remedy}" if self.remedy else head


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked, or a check on it failed."""
