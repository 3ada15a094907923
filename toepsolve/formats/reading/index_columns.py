"""Tell the columns that number or label the rows from those that hold values."""

import re

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.options import Need, Note
from toepsolve.formats.reading.table import Table, name_key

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
# These head an index too, but are not set aside: they may be what is measured.
_OTHER_AXES = re.compile(
    r"(?:(?:time_?)?period|hour|monat|mois|freq|frequency|wavelength)(?:[(\[_].*)?"
)
# Equal steps differ by this share, since the index is written rounded.
_ROUNDING = 1e-3
# A step this many times the shortest is nearer to two steps than to one.
_GAP = 1.5
_LARGEST_YEAR = 9999


def names_an_index(name: str) -> bool:
    """Whether a column of this name is likely to number or date the rows."""
    key = name_key(name)
    patterns = (_CALENDAR, _COUNTERS, _AXES, _OTHER_AXES)
    return key in _LETTERS or any(pattern.fullmatch(key) for pattern in patterns)


def _steps(table: Table, index: int) -> Array | None:
    values = table.numbers(index)
    return None if values is None else np.diff(values)


def is_index(table: Table, index: int) -> bool:
    kind = table.kind(index)
    key = table.key(index)
    if table.names is None:
        return kind == "dates" or (kind == "blank" and index == 0 and table.height > 1)
    if kind in ("dates", "text") or _CALENDAR.fullmatch(key):
        return True
    if _UNNAMED.fullmatch(key):
        return kind == "blank" or index == table.first_filled
    if not (_COUNTERS.fullmatch(key) or (key in _LETTERS and index == 0)):
        return False
    steps = _steps(table, index)
    if steps is None:
        return key not in _LETTERS
    if key in _LETTERS:
        return len(steps) > 0 and steps[0] != 0 and bool(np.allclose(steps, steps[0], _ROUNDING, 0))
    return bool((steps > 0).all() or (steps < 0).all())


def is_axis(table: Table, index: int) -> bool:
    """Whether it is an index of times or lags."""
    named = _AXES.fullmatch(table.key(index)) or _CALENDAR.fullmatch(table.key(index))
    return table.kind(index) == "dates" or bool(named and is_index(table, index))


def _oddity(table: Table, index: int) -> str | None:
    """What the index column shows about the others that the user may not expect."""
    values = table.numbers(index)
    if values is None or len(values) < 2:
        return None
    steps = np.diff(values)
    key = table.key(index)
    if (steps < 0).all():
        return "counts down, but the rows are used in the order given. Check their order"
    if key in ("lag", "lags") and values[0] != 0:
        return f"starts at {values[0]:g}, but the first row is used as lag 0. Add that lag"
    if key.startswith("year") and values[0] > _LARGEST_YEAR:
        from toepsolve.formats.reading.text.packed_dates import packed_dates

        # From 202012 to 202101 is one step.
        if (times := packed_dates(values, is_calendar=True)) is not None:
            steps = np.diff(times).astype(float)
    counts_periods = not key or key.startswith(("lag", "year"))
    if counts_periods and steps.min() > 0 and steps.max() > _GAP * steps.min():
        return "has gaps, but the rows are used as if evenly spaced. Fill them in"
    return None


def warn_of_index(table: Table, chosen: list[int]) -> None:
    for index in sorted({0, table.width - 1}.difference(chosen)):
        if (
            table.kind(index) == "numbers"
            and is_index(table, index)
            and (odd := _oddity(table, index))
        ):
            warn(f"{table.source}: column {table.label(index)} {odd}.")


def without_index(table: Table, need: Need, note: Note) -> list[int]:
    every = list(range(table.width))
    if table.names is None and 1 in (table.height, table.width):
        return every
    aside = [index for index in every if is_index(table, index)]
    if need is Need.SQUARE and table.width - len(aside) != table.height:
        # A variable of a square matrix may well be called year.
        aside = aside[: max(0, table.width - table.height)]
    elif need is Need.REGRESSORS:
        # So may a regressor, unless it comes first.
        aside = [i for place, i in enumerate(aside) if i == place or table.kind(i) == "blank"]
    if len(aside) == table.width:
        kept = aside.pop()
        if (
            need is Need.VECTOR
            and table.kind(kept) == "numbers"
            and _CALENDAR.fullmatch(table.key(kept))
        ):
            warn(
                f"{table.source}: column {table.label(kept)} looks like an index, but is used "
                "since no other holds values. Check the file."
            )
    for index in aside:
        if table.kind(index) != "blank":
            note(f"{table.source}: column {table.label(index)} is set aside as an index.")
    return _without_unfilled_end(table, sorted(set(every).difference(aside)), need, note)


def _without_unfilled_end(table: Table, indices: list[int], need: Need, note: Note) -> list[int]:
    """A last column may be named and never filled, as one for comments often is."""
    filled = list(indices)
    while filled and table.names and table.height > 1 and table.kind(filled[-1]) == "blank":
        filled.pop()
    if not filled:
        return indices
    for index in indices[len(filled) :]:
        message = f"{table.source}: column {table.label(index)} is empty, and is left out."
        # Where several columns are used, one fewer changes the problem.
        if need is Need.VECTOR:
            note(message)
        else:
            warn(f"{message} If it should hold values, check what wrote the file.")
    return filled
