"""What kind of thing a cell holds, and a column: a cell of another kind is no part of it."""

import re
from collections import Counter
from collections.abc import Iterable

from toepsolve.formats.reading.text.dates import is_date, month_number
from toepsolve.formats.reading.text.numbers import is_missing, is_number

HOLE = "hole"
NUMBER = "number"
DATE = "date"
DAY_OR_MONTH = "name of a day or month"
WORD = "word"
# The kinds that put rows in an order.
ORDERED = (NUMBER, DATE, DAY_OR_MONTH)

_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
# A column keeps its kind in spite of a few flawed cells.
_MAJORITY = 0.75


def label_shape(cell: str) -> str | None:
    """What a date, or a label such as A12, has in common with the others of its column."""
    if is_date(cell):
        return DATE
    shape = re.sub(r"\d+", "0", cell.strip())
    return shape if "0" in shape else None


def cell_kind(cell: str) -> str:
    """One of the kinds above, or the shape of a label with digits."""
    if is_missing(cell):
        return HOLE
    if is_number(cell):
        return NUMBER
    if month_number(cell) or re.fullmatch(_WEEKDAY, cell.strip().lower()):
        return DAY_OR_MONTH
    return label_shape(cell) or WORD


def column_kind(cells: Iterable[str]) -> str:
    """WORD if the cells have no one kind."""
    counts = Counter(kind for kind in map(cell_kind, cells) if kind != HOLE)
    if not counts:
        return HOLE
    kind, count = counts.most_common(1)[0]
    # One label alone shows no pattern.
    is_pattern = count > 1 or kind in (NUMBER, DATE)
    return kind if is_pattern and count >= _MAJORITY * counts.total() else WORD
