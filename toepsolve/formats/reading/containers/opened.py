"""What a container gives, and what is said when it cannot be read."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.display import shown
from toepsolve.formats.segy_layout import SegyHeaders

# What stands in a Sheet for a formula with no stored value. Like any error, it is a hole.
NOT_COMPUTED = "#UNCOMPUTED!"
_LONGEST_REASON = 160
# What a library's reason says about the file. Many say neither.
_LACKS_FEATURE = r"unsupported|not supported|(?:un|not )implemented|password|encrypt"
_IS_DAMAGED = (
    r"truncat|corrupt|malformed|checksum|crc|data check|lost sync|fseek|not enough|ended before"
    r"|unexpected end|badly.formed"
)


class Sheet(NamedTuple):
    """The rows that hold something. A cell is a float if the sheet has it as a number, or text."""

    rows: list[list[float | str]]
    numbers: list[int]  # Of those rows, counted from 1 as the sheet shows them.


class Opened(NamedTuple):
    content: bytes | Array | Sheet
    pick: str | None  # What is left of the pick: the columns.
    rate: float | None = None  # Samples a second.
    segy: SegyHeaders | None = None


def damaged(source: str, kind: str, detail: str = "") -> InputError:
    fault = f"{source} is a damaged or truncated {kind} file"
    if detail:
        fault += f": {detail}"
    return InputError(f"{fault}. Copy or save it again.")


def _reason(error: Exception) -> str:
    # libsndfile's own words come without the name of the stream.
    text = str(getattr(error, "error_string", error)) or type(error).__name__
    return shown(" ".join(text.split()).removeprefix("Error : ").rstrip(".")[:_LONGEST_REASON])


def _refusal(error: Exception, source: str, kind: str, always_damage: bool) -> InputError:
    reason = _reason(error)
    # lzma calls even garbage "not supported".
    says_it_lacks = re.search(_LACKS_FEATURE, reason, re.I) and kind != "xz"
    if isinstance(error, NotImplementedError) or says_it_lacks:
        return InputError(
            f"{source} is a {kind} file of a kind that the library does not read ({reason}). "
            "Save it in a plainer form."
        )
    if always_damage or re.search(_IS_DAMAGED, reason, re.I):
        return damaged(source, kind, reason)
    return InputError(
        f"The library cannot read {source} as a {kind} file ({reason}). If other programs open "
        "it, save it in a plainer form; if not, copy it again."
    )


@contextmanager
def failures_reported(source: str, kind: str, always_damage: bool = False) -> Iterator[None]:
    """A library's exception becomes a refusal. Its warnings are dropped, and our own pass.

    always_damage is for a library that reads every intact file of the kind, or says what it lacks.
    """
    try:
        with warnings.catch_warnings(action="ignore"), collecting_warnings() as own:
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Each library raises a dozen types.
        raise _refusal(error, source, kind, always_damage) from None
    for message in own:
        warn(message)
