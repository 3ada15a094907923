"""What a container gives, and how its damage is reported."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from toepsolve.arrays import Array
from toepsolve.errors import InputError, collecting_warnings, warn
from toepsolve.formats.segy_layout import SegyHeaders


class Opened(NamedTuple):
    content: bytes | Array
    pick: str | None  # What is left of the pick: the columns.
    is_sheet: bool = False
    rate: float | None = None  # Samples a second.
    segy: SegyHeaders | None = None


def damaged(source: str, kind: str, detail: str = "") -> InputError:
    return InputError(
        f"{source} is a damaged or truncated {kind} file{detail and ': '}{detail}. "
        "Copy or save it again."
    )


@contextmanager
def damage_reported(source: str, kind: str) -> Iterator[None]:
    """The library's warnings are dropped, and our own pass."""
    try:
        with warnings.catch_warnings(action="ignore"), collecting_warnings() as own:
            yield
    except (InputError, MemoryError):
        raise
    except Exception:
        # Each library raises a dozen types on damaged bytes.
        raise damaged(source, kind) from None
    for message in own:
        warn(message)
