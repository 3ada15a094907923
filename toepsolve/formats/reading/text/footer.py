"""What may follow the last row of a table: a total, or lines of remarks."""

import re

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.table import Footer
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.kinds import ORDERED, cell_kind, column_kind
from toepsolve.formats.reading.text.numbers import is_missing, is_number, is_word

# A footer is looked for among this many last rows.
FOOTER_ROWS = 200
_JUDGED_CELLS = 200
_JUDGED_LABELS = 20


def is_total(cell: str) -> bool:
    summary = r"(grand )?(total|sum|mean|average|summe|gesamt)s?:?"
    return re.fullmatch(summary, cell.strip(), re.I) is not None


def refuse_totals(last: Row, source: str, after: int) -> None:
    """after is the number of lines that follow it in the file."""
    for cell in last.cells[:_JUDGED_CELLS]:
        if is_total(cell):
            raise InputError(
                f"{source}, line {last.number}: {quoted(cell)} marks a summary of the table, "
                f"not one more value. Delete the line, or give `skip_footer={after + 1}`."
            )


def _is_remark(row: Row, width: int) -> bool:
    """Whether it is words, with no value after the first cell."""
    first, *rest = row.cells[:_JUDGED_CELLS]
    if any(map(is_number, rest)) or (len(row.cells) == width and not is_word(first)):
        return False
    words = [word for cell in (first, *rest) for word in cell.split() if is_word(word)]
    return len(words) > 1 or re.fullmatch(r"[-=_*]{3,}", first.strip()) is not None


def find_footer(tail: list[Row], height: int, width: int, lines: int) -> Footer | None:
    """From the last of a table's `height` rows, in a file of so many lines."""

    def has_word_for_label(row: Row) -> bool:
        return is_word(row.cells[0]) and cell_kind(row.cells[0]) not in ORDERED

    start = len(tail)
    while start and (has_word_for_label(tail[start - 1]) or _is_remark(tail[start - 1], width)):
        start -= 1
    if start == len(tail):
        return None
    labels = [row.cells[0] for row in tail[:start][-_JUDGED_LABELS:]]
    if column_kind(labels) not in ORDERED:
        # Every row may have a word for a label, so only the lack of values tells.
        start = len(tail)
        while start and _is_remark(tail[start - 1], width):
            start -= 1
    if start in (0, len(tail)) or all(map(is_missing, tail[start].cells)):
        return None
    text = quoted(" ".join(" ".join(tail[start].cells).split()))
    return Footer(
        height - len(tail) + start, tail[start].number, text, lines - tail[start - 1].number
    )
