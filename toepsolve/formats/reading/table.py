"""A table of columns, and the choice of those that a command needs."""

import re
import unicodedata
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.dialect import Need, Note
from toepsolve.formats.segy_layout import SegyHeaders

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
# Those along which one problem's values run, where the others number the problems.
_AXES = re.compile(r"(?:lags?|time|zeit|sample|t|tau|twt|depth)(?:[(\[_].*)?")
COLUMN_RANGE = re.compile(r"\s*([0-9]{1,9})\s*-\s*([0-9]{1,9})\s*")
_SHOWN_VALUES = 3


class Selection(NamedTuple):
    values: Array
    names: list[str] | None


def name_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class Table(ABC):
    """source names the file in messages. Columns are read only when they are chosen."""

    row_word = "row"
    blocks = 1  # Runs of rows, for texts().
    codes: tuple[str, ...] = ()  # Words that the user says are holes.
    # What a sound or a gather knows of itself.
    rate: float | None = None
    segy: SegyHeaders | None = None
    # Why the columns cannot be told apart, which matters only if they are read as columns.
    flaw: str | None = None

    def __init__(self, source: str, names: list[str] | None, height: int, width: int) -> None:
        self.source, self.names, self.height, self.width = source, names, height, width
        # For each empty row among the data, the row that follows it and its own line.
        self.empty_rows: list[tuple[int, int]] = []
        self._kinds: dict[int, str] = {}
        self._numbers: dict[int, Array | None] = {}

    @abstractmethod
    def with_holes(self, indices: list[int]) -> Array:
        """(height, len(indices)), NaN at a hole; raises InputError at a cell that is neither."""

    def columns(self, indices: list[int]) -> Array:
        """The same for a reader that takes no holes; the solvers refuse an array's NaN."""
        return self.with_holes(indices)

    @abstractmethod
    def cell(self, row: int, index: int) -> str: ...

    def texts(self, block: int, index: int, longest: int) -> Array:
        """One block of a column, as byte strings cut to this length."""
        return np.array([self.cell(row, index).encode()[:longest] for row in range(self.height)])

    def line(self, row: int) -> int:
        return row + 1

    def place(self, row: int, index: int) -> str:
        return f"{self.source}, {self.row_word} {self.line(row)}, column {self.label(index)}"

    def hole(self, row: int, index: int) -> str:
        cell = self.cell(row, index)
        fault = f"{quoted(cell)} marks a missing value" if cell else "the value is missing"
        return f"{self.place(row, index)}: {fault}"

    def _judge(self, index: int) -> str:
        return "numbers"

    def kind(self, index: int) -> str:
        """numbers, or else dates, text or blank if the column has no number at all."""
        if index not in self._kinds:
            self._kinds[index] = self._judge(index)
        return self._kinds[index]

    def key(self, index: int) -> str:
        return name_key(self.names[index]) if self.names else ""

    def names_of(self, indices: list[int]) -> list[str] | None:
        return None if self.names is None else [self.names[index] for index in indices]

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
        return [index for part in pick.split(",") for index in self._part(part, note)]

    def _part(self, part: str, note: Note) -> list[int]:
        if (index := self._find(part, note)) is not None:
            return [index]
        if not (ends := COLUMN_RANGE.fullmatch(part)):
            known = listed(self.choices(list(range(self.width))))
            raise InputError(
                f"{self.source} has no column {quoted(part)}. Its columns are: {known}. "
                "Pick by name, or by number from 1."
            )
        first, last = int(ends[1]), int(ends[2])
        if not 1 <= first <= last <= self.width:
            raise InputError(
                f"{self.source} has no columns {first}-{last}. Give a rising range within "
                f"1-{self.width}."
            )
        return list(range(first - 1, last))

    def numbers(self, index: int) -> Array | None:
        """The column, if it is finite numbers throughout."""
        if index not in self._numbers:
            try:
                values = self.columns([index])[:, 0].real.astype(float, copy=False)
                self._numbers[index] = values if np.isfinite(values).all() else None
            except InputError:
                self._numbers[index] = None
        return self._numbers[index]

    def _steps(self, index: int) -> Array | None:
        values = self.numbers(index)
        return None if values is None else np.diff(values)

    @cached_property
    def _first_filled(self) -> int:
        return next((i for i in range(self.width) if self.kind(i) != "blank"), self.width)

    def is_index(self, index: int) -> bool:
        kind, key = self.kind(index), self.key(index)
        if self.names is None:
            return kind == "dates" or (kind == "blank" and index == 0 and self.height > 1)
        if kind in ("dates", "text") or _CALENDAR.fullmatch(key):
            return True
        if _UNNAMED.fullmatch(key):
            return kind == "blank" or index == self._first_filled
        if not (_COUNTERS.fullmatch(key) or (key in _LETTERS and index == 0)):
            return False
        steps = self._steps(index)
        if steps is None:
            return key not in _LETTERS
        if key in _LETTERS:
            return len(steps) > 0 and steps[0] != 0 and bool(np.allclose(steps, steps[0], 1e-3, 0))
        return bool((steps > 0).all() or (steps < 0).all())

    def is_axis(self, index: int) -> bool:
        """Whether it is an index of times or lags."""
        named = _AXES.fullmatch(self.key(index)) or _CALENDAR.fullmatch(self.key(index))
        return self.kind(index) == "dates" or bool(named and self.is_index(index))

    def _oddity(self, index: int) -> str | None:
        """What the index column shows about the others that the user may not expect."""
        values, steps, key = self.numbers(index), self._steps(index), self.key(index)
        if values is None or steps is None or not len(steps):
            return None
        if (steps < 0).all():
            return "counts down, but the rows are used in the order given. Check their order"
        if key in ("lag", "lags") and values[0] != 0:
            return f"starts at {values[0]:g}, but the first row is used as lag 0. Add that lag"
        if re.match("lag|year|$", key) and steps.min() > 0 and steps.max() > 1.5 * steps.min():
            return "has gaps, but the rows are used as if evenly spaced. Fill them in"
        return None

    def warn_of_index(self, chosen: list[int]) -> None:
        for index in sorted({0, self.width - 1}.difference(chosen)):
            if (
                self.kind(index) == "numbers"
                and self.is_index(index)
                and (odd := self._oddity(index))
            ):
                warn(f"{self.source}: column {self.label(index)} {odd}.")

    def warn_of_empty_rows(
        self, remedy: str = "If values are missing there, fill them in."
    ) -> None:
        if self.empty_rows:
            more = f", like {len(self.empty_rows) - 1:,} more" * (len(self.empty_rows) > 1)
            warn(
                f"{self.source}: line {self.empty_rows[0][1]} is empty and is skipped{more}. "
                f"{remedy}"
            )

    def without_index(self, need: Need, note: Note) -> list[int]:
        every = list(range(self.width))
        if self.names is None and 1 in (self.height, self.width):
            return every
        aside = [index for index in every if self.is_index(index)]
        if need is Need.SQUARE and self.width - len(aside) != self.height:
            # A variable of a square matrix may well be called year.
            aside = aside[: max(0, self.width - self.height)]
        elif need is Need.REGRESSORS:
            # So may a regressor, unless it comes first.
            aside = [i for place, i in enumerate(aside) if i == place or self.kind(i) == "blank"]
        if len(aside) == self.width:
            kept = aside.pop()
            if (
                need is Need.VECTOR
                and self.kind(kept) == "numbers"
                and _CALENDAR.fullmatch(self.key(kept))
            ):
                warn(
                    f"{self.source}: column {self.label(kept)} looks like an index, but is used "
                    "since no other holds values. Check the file."
                )
        for index in aside:
            if self.kind(index) != "blank":
                note(f"{self.source}: column {self.label(index)} is set aside as an index.")
        return sorted(set(every).difference(aside))

    def chosen(self, pick: str | None, need: Need, note: Note) -> list[int]:
        return self.without_index(need, note) if pick is None else self.picked(pick, note)

    def _glimpse(self, index: int) -> str:
        rows = range(min(self.height, _SHOWN_VALUES))
        cells = " ".join(quoted(self.cell(row, index))[1:-1] or "_" for row in rows)
        return f"{self.choices([index])[0]} ({cells}{' ...' * (self.height > len(rows))})"

    def require_shape(self, indices: list[int], need: Need, otherwise: str = "") -> None:
        """otherwise is one more way out when there are too many columns."""
        if self.flaw:
            raise InputError(self.flaw)
        if need is Need.VECTOR and len(indices) > 1 and self.height > 1:
            for index in indices:
                if self.names is None and self.kind(index) != "numbers":
                    self.columns([index])
            glimpses = listed([self._glimpse(index) for index in indices[:20]], len(indices))
            how = f"{self.source}:{'NAME' if self.names else 'NUMBER'}"
            if self.names is None and len(indices) > 2:
                how += f"; {self.source}:1-{self.width} reads one series wrapped over the lines"
            raise InputError(
                f"{self.source} has {len(indices):,} columns where one is needed: {glimpses}. "
                f"Pick one, as in {how}. {otherwise}".rstrip()
            )
        for index in indices if self.height > 1 else ():
            if self.kind(index) == "blank":
                raise InputError(
                    f"{self.source}: column {self.label(index)} is empty. Pick the columns that "
                    "hold values, or check what wrote the file."
                )

    def select(self, pick: str | None, need: Need, note: Note) -> Selection:
        indices = self.chosen(pick, need, note)
        self.require_shape(indices, need)
        values = self.columns(indices)
        self.warn_of_empty_rows()
        self.warn_of_index(indices)
        return Selection(values, self.names_of(indices))


class ArrayTable(Table):
    """Numbers that have been read already."""

    def __init__(self, source: str, values: Array, names: list[str] | None = None) -> None:
        super().__init__(source, names, *values.shape)
        self._values = values

    def cell(self, row: int, index: int) -> str:
        return f"{self._values[row, index].item():g}"

    def with_holes(self, indices: list[int]) -> Array:
        is_run = indices == list(range(indices[0], indices[0] + len(indices)))
        return self._values[:, indices[0] : indices[-1] + 1] if is_run else self._values[:, indices]
