"""Tell a header whose names are numbers, such as Month,2022,2023, from the first row of values.

The evidence is of two sorts. A label may name an index, or be of another kind than those below it.
And the numbers may be years, move in equal steps, or be unlike the values below them.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from itertools import pairwise

from toepsolve.formats.reading.index_columns import names_an_index
from toepsolve.formats.reading.text.dates import FIRST_YEAR, LAST_YEAR
from toepsolve.formats.reading.text.kinds import (
    DATE,
    HOLE,
    NUMBER,
    ORDERED,
    WORD,
    cell_kind,
    column_kind,
)
from toepsolve.formats.reading.text.numbers import either_way, is_word

_LABEL_NAMES = (
    r"(?:country|region|state|city|station|site|area|name|label|item|product|category|group"
    r"|series|variable|indicator|channel|sensor|subject|code)(?:[ _]?(?:name|code|id))?"
)
# Fewer values than these show no range.
_FEWEST_FOR_A_RANGE = 3
# With no label to go by, a range must rest on this many.
_FEWEST_WITHOUT_LABEL = 8
# Written in the fewest digits, about one value in ten with one decimal looks whole.
_MOSTLY = 0.75
_DIGITS_OF_A_YEAR = 4
# Amounts such as 1200, 1250, 1300 are far more common than a table of those years.
_HEADING_YEARS = range(1700, 2101)
_LONGEST_STEP_IN_YEARS = 10
_JUDGED_COLUMNS = 40
_JUDGED_ROWS = 30


class Verdict(Enum):
    NAMES = auto()
    LIKELY_NAMES = auto()  # Read as names, with a warning.
    LIKELY_VALUES = auto()  # Read as values, with a warning.
    VALUES = auto()


def _is_whole(cell: str) -> bool:
    return cell.strip().isdecimal()


def _is_year(cell: str) -> bool:
    return _is_whole(cell) and len(cell) < 10 and FIRST_YEAR <= int(cell) <= LAST_YEAR


def _is_text(cell: str) -> bool:
    """With many digits it may be a mistyped date or number."""
    has_few_digits = sum(map(str.isdigit, cell)) < _DIGITS_OF_A_YEAR
    return has_few_digits and cell_kind(cell) not in (HOLE, *ORDERED)


def _reals(cells: list[str]) -> list[float]:
    return [value for value in map(either_way, cells) if isinstance(value, float)]


def _in_equal_steps(cells: list[str]) -> bool:
    """Any two numbers make equal steps, so two count only if they are consecutive."""
    steps = [round(later - earlier, 9) for earlier, later in pairwise(_reals(cells))]
    if len(steps) == 1:
        return abs(steps[0]) == 1 and all(map(_is_whole, cells))
    return len(set(steps)) == 1 and steps[0] != 0


def _is_far(cell: str, column: list[str]) -> bool:
    """Whether it lies outside the column's range by more than the width of that range."""
    values = _reals(column)
    if len(values) < _FEWEST_FOR_A_RANGE:
        return False
    low, high = min(values), max(values)
    return not any(2 * low - high <= value <= 2 * high - low for value in _reals([cell]))


class _Evidence:
    def __init__(self, cells: list[str], below: list[list[str]]) -> None:
        self.cells = cells[:_JUDGED_COLUMNS]
        self._below = below[:_JUDGED_ROWS]
        self._places = [j for j, cell in enumerate(self.cells) if cell_kind(cell) == NUMBER]
        self.figures = [self.cells[j] for j in self._places]
        self.label_kind = column_kind(self._column(0))

    def _column(self, index: int) -> list[str]:
        return [row[index] for row in self._below if index < len(row) and row[index].strip()]

    def _has(self, is_such: Callable[[str], bool], over: str) -> bool:
        """Whether such a cell stands over a column of this kind."""
        places = (j for j, cell in enumerate(self.cells) if is_such(cell))
        return any(column_kind(self._column(j)) == over for j in places)

    def has_its_date(self) -> bool:
        return self._has(lambda cell: cell_kind(cell) == DATE, over=DATE)

    def has_text_for_date(self) -> bool:
        return self._has(_is_text, over=DATE)

    def has_text_for_value(self) -> bool:
        return self._has(_is_text, over=NUMBER)

    def is_unlike_every_column(self) -> bool:
        kinds = map(cell_kind, self.cells)
        return all(kind != column_kind(self._column(j)) for j, kind in enumerate(kinds))

    def names_an_index(self, has_names_above: bool) -> bool:
        """Over words, day or sample may be one more of them. A letter may be a flag, as T is."""
        for j, cell in enumerate(self.cells):
            if not (is_word(cell) and names_an_index(cell)):
                continue
            is_corner = j == 0 and not has_names_above
            kind = column_kind(self._column(j))
            if kind in ORDERED and (is_corner or len(cell.strip()) > 1):
                return True
            # Week names W1 and W2, but t is one of t+1 and t+2.
            if is_corner and kind not in (WORD, HOLE) and cell.strip() not in kind:
                return True
        return False

    def has_odd_label(self) -> bool:
        label = self.cells[0].strip()
        if not label and self.label_kind == NUMBER:
            # Above values, rather than an index, an empty cell is a hole.
            return all(earlier < later for earlier, later in pairwise(_reals(self._column(0))))
        if not label:
            return self.label_kind != HOLE
        return is_word(label) and self.label_kind not in (WORD, HOLE, cell_kind(label))

    def has_heading_label(self) -> bool:
        """Whether the label is one that often heads a column of words."""
        label = self.cells[0].strip().lower()
        if len(label) < 2 or self.cells[0] in self._column(0):
            return False
        return bool(names_an_index(label) or re.fullmatch(_LABEL_NAMES, label))

    def are_distinct(self) -> bool:
        return len(set(_reals(self.figures))) == len(self.figures)

    def are_whole(self) -> bool:
        return all(map(_is_whole, self.figures))

    def are_in_steps(self) -> bool:
        """Unless the next row is too."""
        following = [self._below[0][j] for j in self._places if j < len(self._below[0])]
        return _in_equal_steps(self.figures) and not _in_equal_steps(following)

    def are_years(self) -> bool:
        years = _reals(self.figures)
        is_sorted = years in (sorted(years), sorted(years, reverse=True))
        is_recent = all(year in _HEADING_YEARS for year in years)
        return self.are_whole() and is_recent and is_sorted and self.are_distinct()

    def are_years_in_sequence(self) -> bool:
        """Above values that are no years."""
        if not (self.are_years() and _in_equal_steps(self.figures) and self.top_no_years()):
            return False
        first, second = _reals(self.figures[:2])
        return abs(second - first) <= _LONGEST_STEP_IN_YEARS

    def are_rising(self) -> bool:
        return all(earlier < later for earlier, later in pairwise(_reals(self.figures)))

    def _under_each(self) -> list[list[str]]:
        return [self._column(j) for j in self._places]

    def top_no_years(self) -> bool:
        return not any(2 * sum(map(_is_year, cells)) > len(cells) for cells in self._under_each())

    def are_whole_above_fractions(self) -> bool:
        cells = [cell for column in self._under_each() for cell in column]
        fractions = [cell for cell in cells if re.search(r"[.,]\d", cell)]
        return self.are_whole() and len(fractions) > _MOSTLY * len(cells)

    def are_far(self) -> bool:
        return all(map(_is_far, self.figures, self._under_each()))


def _under_a_header(row: _Evidence) -> Verdict:
    """The table has its names already, so a row is values unless it plainly is not."""
    if row.has_odd_label() and row.are_years_in_sequence():
        return Verdict.NAMES
    if row.has_text_for_date() and (row.label_kind == DATE or row.is_unlike_every_column()):
        # Units, such as UTC,degree_C,1e-3; or else a latitude, or an opening balance.
        return Verdict.NAMES if row.has_text_for_value() else Verdict.LIKELY_VALUES
    if not (row.figures and row.has_odd_label() and row.are_distinct()):
        return Verdict.VALUES
    if row.are_whole_above_fractions() and row.are_far():
        return Verdict.LIKELY_VALUES
    return Verdict.VALUES


def _with_telling_label(row: _Evidence) -> Verdict:
    if row.are_years() and (row.top_no_years() or row.are_in_steps()):
        return Verdict.NAMES
    if not row.are_distinct():
        return Verdict.LIKELY_VALUES
    signs = [row.are_in_steps(), row.are_whole_above_fractions(), row.are_far()].count(True)
    if row.label_kind in ORDERED:
        # A word is so out of place there that less is needed.
        if signs >= 2:
            return Verdict.NAMES
        if signs:
            return Verdict.LIKELY_NAMES
    elif signs == 3:
        return Verdict.NAMES
    elif signs == 2:
        return Verdict.LIKELY_NAMES
    return Verdict.LIKELY_VALUES


def _by_numbers_alone(row: _Evidence, rows_below: int) -> Verdict:
    is_bare = len(row.figures) == len(row.cells)
    if row.are_years() and (len(row.figures) > 1 or not is_bare):
        is_square = is_bare and rows_below + 1 == len(row.cells)
        if row.are_years_in_sequence() and not is_square:
            # Two bare numbers are too few to be sure.
            return Verdict.LIKELY_NAMES if is_bare and len(row.cells) == 2 else Verdict.NAMES
        if row.are_far() or (row.are_in_steps() and len(row.cells) > 2):
            return Verdict.LIKELY_VALUES
    if rows_below < _FEWEST_WITHOUT_LABEL or not row.are_distinct():
        return Verdict.VALUES
    could_be_names = len(row.figures) > 1 or row.are_years()
    is_unlike = row.are_whole_above_fractions() or (row.are_whole() and row.are_in_steps())
    if could_be_names and is_unlike and row.are_far():
        return Verdict.LIKELY_VALUES
    if is_unlike and not is_bare and len(row.figures) > 2 and row.are_rising():
        # Such as Gene,0,6,24.
        return Verdict.LIKELY_VALUES
    return Verdict.VALUES


def judge(cells: list[str], below: list[list[str]], has_names_above: bool) -> Verdict:
    """below holds the first rows of values under these cells."""
    if not below:
        return Verdict.VALUES
    row = _Evidence(cells, below)
    if row.has_its_date():
        return Verdict.VALUES
    if row.figures and row.names_an_index(has_names_above):
        return Verdict.NAMES
    if has_names_above:
        return _under_a_header(row)
    if not row.figures:
        return Verdict.VALUES
    if row.has_odd_label() or row.has_heading_label():
        return _with_telling_label(row)
    if row.label_kind not in (NUMBER, WORD) and cell_kind(cells[0]) == row.label_kind != HOLE:
        # It has a month or a label such as A12, as the others do.
        return Verdict.VALUES
    verdict = _by_numbers_alone(row, len(below))
    if verdict is Verdict.VALUES and row.label_kind == NUMBER and len(cells) > 2:
        # The corner of a table of years may hold a number too.
        rest = _Evidence(cells[1:], [values[1:] for values in below])
        if rest.are_years_in_sequence():
            return Verdict.LIKELY_VALUES
    return verdict
