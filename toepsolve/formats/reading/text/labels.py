"""Tell a row whose label starts with # or % from a comment."""

import re

from toepsolve.errors import warn
from toepsolve.formats.display import like_more, quoted
from toepsolve.formats.reading.options import Note
from toepsolve.formats.reading.text.cells import Line
from toepsolve.formats.reading.text.dates import is_date
from toepsolve.formats.reading.text.footer import is_total
from toepsolve.formats.reading.text.header import SAMPLE_ROWS
from toepsolve.formats.reading.text.numbers import is_hole, is_number


def _cells(line: Line) -> list[str]:
    """Roughly, since the delimiter is not known yet."""
    text = line.text.replace('"', "").strip()
    mark = next((mark for mark in ";|\t," if mark in text), None)
    return text.rstrip(mark).split(mark)


def _is_like(cells: list[str], model: list[str]) -> bool:
    """Whether it has a value or a hole wherever the model has a value after its label."""
    pairs = list(zip(cells[1:], model[1:], strict=False))
    values = [is_number(own) or is_hole(own) for own, usual in pairs if is_number(usual)]
    return len(cells) <= len(model) and bool(values) and all(values)


def sort_comments(
    lines: list[Line], comments: list[Line], top: int
) -> tuple[list[Line], list[Line]]:
    """The comments that are rows with a label, and those that look like data switched off.

    lines need hold only the end of the table, and top is the number of its first line.
    """
    # A space after the mark always makes a comment.
    suspects = [line for line in comments if re.match(r'\s*"?[#%](?:\w|[-+.]\d)', line.text)]
    if not suspects:
        return [], []
    rows = (_cells(line) for line in reversed(lines[-SAMPLE_ROWS:]))
    model = next((cells for cells in rows if any(map(is_number, cells))), None)
    has_labels = model is None or not (is_number(model[0]) or is_date(model[0]))
    model = model or _cells(suspects[-1])
    labelled, skipped = [], []
    for line in suspects:
        cells = _cells(line)
        label = cells[0][1:].strip()
        if has_labels:
            # Above the table, #rate,100 is a remark.
            may_be_row = (label.isdigit() or line.number > top) and not is_total(label)
            looks_like_row = _is_like(cells, model) or (len(cells) == 1 and label.isdigit())
            if may_be_row and looks_like_row and len(model) > 1:
                labelled.append(line)
        elif (is_number(label) or is_date(label)) and (len(model) == 1 or _is_like(cells, model)):
            skipped.append(line)
    return labelled, skipped


def warn_of_skipped(skipped: list[Line], source: str) -> None:
    if skipped:
        warn(
            f"{source}: line {skipped[0].number} looks like data, but is skipped as a comment"
            f"{like_more(len(skipped))}. Remove its mark to keep it, or put a space after the mark."
        )


def tell_of_labelled(first: Line, source: str, note: Note) -> None:
    label = _cells(first)[0]
    message = (
        f"{source}: line {first.number} is read as a row labelled {quoted(label)}. "
        "A comment has a space after its mark."
    )
    if label[1:].isdigit():
        note(message)
    else:
        warn(message)
