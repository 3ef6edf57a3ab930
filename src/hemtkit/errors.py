"""What hemtkit raises, and what it reports without stopping."""

from dataclasses import dataclass


class HemtkitError(Exception):
    """A failure with a message that is meant for the user."""


class InputError(HemtkitError, ValueError):
    """Bad input. The message names the place, the cause and the way out."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        place = ", ".join(filter(None, [source, f"line {line}" if line else None]))
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause, self.source, self.line = cause, source, line


class UnrelatedFileError(InputError):
    """A file that is no measurement at all. In a folder it is ignored, not a fault."""


class ConvergenceError(HemtkitError, RuntimeError):
    """A solver did not converge, so there is no result."""


@dataclass(frozen=True)
class Notice:
    """A coded warning: something was changed, assumed or found doubtful."""

    code: str
    message: str
    source: str | None = None

    def __str__(self) -> str:
        return f"{self.source}: {self.message}" if self.source else self.message


class ModelWarning(UserWarning):
    """A notice raised through Python's warnings, where a call has no other way to report it."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(str(notice))
        self.notice = notice
