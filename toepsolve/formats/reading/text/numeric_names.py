"""Tell a header whose names are numbers, such as Month,2022,2023, from the first row of values.

The evidence is of two sorts. A label may name an index, or be of another kind than those below it.
And the numbers may be years, move in equal steps, or be unlike the values below them.
"""

import re
from enum import Enum, auto
from itertools import pairwise

from toepsolve.formats.reading.index_columns import names_an_index
from toepsolve.formats.reading.text.dates import FIRST_YEAR, LAST_YEAR
from toepsolve.formats.reading.text.kinds import HOLE, NUMBER, ORDERED, WORD, cell_kind, column_kind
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

    def names_an_index(self) -> bool:
        """Over words, day or sample may be one more of them."""
        return any(
            is_word(cell)
            and names_an_index(cell)
            and column_kind(self._column(j)) not in (WORD, cell_kind(cell))
            for j, cell in enumerate(self.cells)
        )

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
        return all(map(_is_year, self.figures)) and is_sorted and self.are_distinct()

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
    if not row.has_odd_label() or not row.are_distinct():
        return Verdict.VALUES
    if row.are_years() and row.top_no_years() and _in_equal_steps(row.figures):
        return Verdict.NAMES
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
        if signs or row.are_whole():
            return Verdict.LIKELY_NAMES
    elif signs == 3:
        return Verdict.NAMES
    elif signs == 2:
        return Verdict.LIKELY_NAMES
    return Verdict.LIKELY_VALUES


def _by_numbers_alone(row: _Evidence, rows_below: int) -> Verdict:
    is_bare = len(row.figures) == len(row.cells)
    if row.are_years() and len(row.figures) > 1:
        is_square = is_bare and rows_below + 1 == len(row.cells)
        if row.top_no_years() and _in_equal_steps(row.figures) and not is_square:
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
    return Verdict.VALUES


def judge(cells: list[str], below: list[list[str]], has_names_above: bool) -> Verdict:
    """below holds the first rows of values under these cells."""
    if not below:
        return Verdict.VALUES
    row = _Evidence(cells, below)
    if not row.figures:
        return Verdict.VALUES
    if row.names_an_index():
        return Verdict.NAMES
    if has_names_above:
        return _under_a_header(row)
    if row.has_odd_label() or row.has_heading_label():
        return _with_telling_label(row)
    if row.label_kind not in (NUMBER, WORD) and cell_kind(cells[0]) == row.label_kind != HOLE:
        # It has a date or the like, as the others do.
        return Verdict.VALUES
    verdict = _by_numbers_alone(row, len(below))
    if verdict is Verdict.VALUES and row.label_kind == NUMBER and len(cells) > 2:
        # The corner of a table of years may hold a number too.
        rest = _Evidence(cells[1:], [values[1:] for values in below])
        if rest.are_years() and _in_equal_steps(rest.figures) and rest.top_no_years():
            return Verdict.LIKELY_VALUES
    return verdict
