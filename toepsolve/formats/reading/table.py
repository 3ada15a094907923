"""A table of columns, and the choice of those that a command needs."""

import re
import unicodedata
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.dialect import Need, Note

_UNNAMED = re.compile(r"|unnamed:\d+|\.\.\.\d+|#|row\.?names?")
_CALENDAR = re.compile(
    r"(?:year|yr|date|datetime|timestamp|month|day|week|quarter|jahr|datum|année|annee|año|fecha)"
    r"(?:[(\[].*)?"
)
# These name an index only over values that keep rising or falling.
_COUNTERS = re.compile(
    r"(?:lags?|index|idx|time|zeit|obs|observation|sample|row|id|no\.?|nr\.?|step)"
    r"(?:[(\[].*|_(?:s|ms|sec|index|no))?"
)
# And these only over a first column of equal steps.
_LETTERS = frozenset(("t", "k", "n", "i", "j", "tau", "h"))


class Selection(NamedTuple):
    values: Array
    names: list[str] | None


def name_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class Table(ABC):
    """source names the file in messages. Columns are read only when they are chosen."""

    def __init__(self, source: str, names: list[str] | None, height: int, width: int) -> None:
        self.source, self.names, self.height, self.width = source, names, height, width
        self._known_steps: dict[int, Array | None] = {}

    @abstractmethod
    def columns(self, indices: list[int]) -> Array:
        """(height, len(indices)); raises InputError at the first cell that is no number."""

    def kind(self, index: int) -> str:
        """numbers, or else dates, text or blank if the column has no number at all."""
        return "numbers"

    def label(self, index: int) -> str:
        named = self.names is not None and self.names[index]
        return f"{index + 1} ({shown(named)})" if named else f"{index + 1}"

    def choices(self, indices: list[int]) -> list[str]:
        return [
            shown(self.names[i]) if self.names and self.names[i] else f"{i + 1}" for i in indices
        ]

    def _find(self, pick: str, note: Note) -> int | None:
        names, pick = self.names or [], pick.strip()
        matches = [i for i, name in enumerate(names) if name == pick] or [
            i for i, name in enumerate(names) if name_key(name) == name_key(pick)
        ]
        if re.fullmatch(r"[0-9]{1,9}", pick) and 1 <= int(pick) <= self.width:
            if matches and matches != [int(pick) - 1]:
                note(
                    f"{self.source}: {pick} is taken as a position, not as the column of that name."
                )
            return int(pick) - 1
        if len(matches) > 1:
            raise InputError(
                f"{self.source} has {len(matches)} columns named {quoted(pick)}. Pick one by its "
                f"number, as in {self.source}:{matches[0] + 1}."
            )
        return matches[0] if matches else None

    def picked(self, pick: str, note: Note) -> list[int]:
        whole = self._find(pick, note)
        if whole is not None:
            return [whole]
        indices = []
        for part in pick.split(","):
            index = self._find(part, note)
            if index is None:
                known = listed(self.choices(list(range(self.width))))
                raise InputError(
                    f"{self.source} has no column {quoted(part)}. Its columns are: {known}. "
                    "Pick by name, or by number from 1."
                )
            indices.append(index)
        return indices

    def _steps(self, index: int) -> Array | None:
        if index not in self._known_steps:
            try:
                self._known_steps[index] = np.diff(self.columns([index])[:, 0].real)
            except InputError:
                self._known_steps[index] = None
        return self._known_steps[index]

    def _is_index(self, index: int) -> bool:
        kind = self.kind(index)
        if self.names is None:
            return kind == "dates" or (kind == "blank" and index == 0 and self.height > 1)
        key = name_key(self.names[index])
        if kind in ("dates", "text") or _CALENDAR.fullmatch(key):
            return True
        if _UNNAMED.fullmatch(key):
            return kind == "blank" or all(self.kind(i) == "blank" for i in range(index))
        if not (_COUNTERS.fullmatch(key) or (key in _LETTERS and index == 0)):
            return False
        steps = self._steps(index)
        if steps is None:
            return key not in _LETTERS
        if key in _LETTERS:
            return len(steps) > 0 and steps[0] > 0 and bool(np.allclose(steps, steps[0], 1e-3, 0))
        return bool((steps > 0).all() or (steps < 0).all())

    def _oddity(self, index: int) -> str:
        """What the index column shows about the others that the user may not expect."""
        steps = self._steps(index) if self.kind(index) == "numbers" else None
        if steps is None or not len(steps):
            return ""
        if (steps < 0).all():
            return " It counts down; the rows are used in the order given."
        key = name_key(self.names[index] if self.names else "")
        if key in ("lag", "lags") and (start := self.columns([index])[0, 0].real) != 0:
            return f" It starts at {start:g}, but the first row is used as lag 0."
        if re.match("lag|year|$", key) and steps.min() > 0 and steps.max() > 1.5 * steps.min():
            return " It has gaps; the rows are used as if evenly spaced."
        return ""

    def without_index(self, need: Need, note: Note) -> list[int]:
        every = list(range(self.width))
        if self.width == 1 or (self.height == 1 and self.names is None):
            return every
        aside = [index for index in every if self._is_index(index)]
        if need is Need.SQUARE and self.width - len(aside) != self.height:
            # A variable of a square matrix may well be called year.
            aside = aside[: max(0, self.width - self.height)]
        elif need is Need.REGRESSORS:
            # So may a regressor, unless it comes first.
            aside = [i for place, i in enumerate(aside) if i == place or self.kind(i) == "blank"]
        if len(aside) == self.width:
            aside.pop()
        for index in aside:
            if self.kind(index) != "blank":
                note(
                    f"{self.source}: column {self.label(index)} is set aside as an "
                    f"index.{self._oddity(index)}"
                )
        return sorted(set(every).difference(aside))

    def select(self, pick: str | None, need: Need, note: Note) -> Selection:
        indices = self.without_index(need, note) if pick is None else self.picked(pick, note)
        if need is Need.VECTOR and len(indices) > 1 and self.height > 1:
            for index in indices:
                if self.names is None and self.kind(index) != "numbers":
                    self.columns([index])
            choices = self.choices(indices)
            raise InputError(
                f"{self.source} has {len(indices):,} columns where one is needed: "
                f"{listed(choices)}. Pick one, as in {self.source}:{choices[-1]}."
            )
        names = None if self.names is None else [self.names[index] for index in indices]
        return Selection(self.columns(indices), names)


class ArrayTable(Table):
    """Numbers that have been read already."""

    def __init__(self, source: str, values: Array, names: list[str] | None = None) -> None:
        super().__init__(source, names, *values.shape)
        self._values = values

    def columns(self, indices: list[int]) -> Array:
        is_run = indices == list(range(indices[0], indices[0] + len(indices)))
        return self._values[:, indices[0] : indices[-1] + 1] if is_run else self._values[:, indices]
