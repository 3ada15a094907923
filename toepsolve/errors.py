"""What toepsolve raises and warns.

A message gives the cause and then the remedy. Backticks are kept for keyword arguments, as in
`order` or `method='auto'`; the command line shows those as --order and --method auto.
"""

import os
import sys
import warnings
from contextvars import ContextVar

from numpy.linalg import LinAlgError

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class _Explained(Exception):
    """An error whose message is its cause and then its remedy, each in whole sentences.

    Raise it as Error(cause, remedy=...) wherever a caller may want to put a remedy of its own in
    place of that one. Without the keyword the whole message counts as the cause.
    """

    def __init__(self, *args: object, remedy: str = "") -> None:
        super().__init__(*args)
        self.cause = str(self)
        self.remedy = remedy
        if remedy:
            self.args = (f"{self.cause} {remedy}",)


class InputError(_Explained, ValueError):
    """The input does not describe a problem that toepsolve can take."""

    __module__ = "toepsolve"


class SingularMatrixError(_Explained, LinAlgError):
    """There is no trustworthy answer, most often because the matrix is singular."""

    __module__ = "toepsolve"


class _InternalRefusal(SingularMatrixError):
    """A kind that the package tells apart. It pickles as the public class."""

    def __reduce__(self) -> tuple[type, tuple[object, ...], dict[str, object]]:
        return SingularMatrixError, self.args, vars(self)


class OutOfRangeError(_InternalRefusal):
    """The solution exists, but normal doubles cannot hold it."""


class TooSlowError(_InternalRefusal):
    """The one method that might find a solution would take too long."""


class AccuracyWarning(RuntimeWarning):
    """The answer stands, but has fewer digits or less meaning than one would assume."""

    __module__ = "toepsolve"


class Breakdown(Exception):
    """One method cannot go on. Internal: the solver tries the next method."""


class collecting_warnings:
    """Gather this thread's warnings in a list, each once, instead of issuing them.

    It is entered for every field that is read, and a class costs less than a generator.
    """

    __slots__ = ("_token",)

    def __enter__(self) -> list[str]:
        messages: list[str] = []
        self._token = _collected.set(messages)
        return messages

    def __exit__(self, *_: object) -> None:
        _collected.reset(self._token)


def warn(message: str) -> None:
    """Issue an AccuracyWarning that points at the first caller outside this package."""
    if (messages := _collected.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
