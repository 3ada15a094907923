"""Tell a row whose label starts with # or % from a comment."""

import re

from toepsolve.errors import warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.cells import Line
from toepsolve.formats.reading.dates import is_date
from toepsolve.formats.reading.header import SAMPLE_ROWS, is_total
from toepsolve.formats.reading.numbers import is_hole, is_number
from toepsolve.formats.reading.options import Note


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


def with_labelled_rows(
    lines: list[Line], comments: list[Line], source: str, note: Note
) -> tuple[list[Line], list[Line]]:
    """The lines and the comments, once the rows among the comments are given back."""
    # A space after the mark always makes a comment.
    suspects = [line for line in comments if re.match(r'\s*"?[#%](?:\w|[-+.]\d)', line.text)]
    if not suspects:
        return lines, comments
    rows = (_cells(line) for line in reversed(lines[-SAMPLE_ROWS:]))
    model = next((cells for cells in rows if any(map(is_number, cells))), None)
    is_labelled = model is None or not (is_number(model[0]) or is_date(model[0]))
    model = model or _cells(suspects[-1])
    top = lines[0].number if lines else 0
    kept, skipped = [], []
    for line in suspects:
        cells = _cells(line)
        label = cells[0][1:].strip()
        if is_labelled:
            # Above the table, #rate,100 is a remark.
            if (label.isdigit() or line.number > top) and not is_total(label):
                is_row = _is_like(cells, model) or (len(cells) == 1 and label.isdigit())
                kept += [line] * (is_row and len(model) > 1)
        elif (is_number(label) or is_date(label)) and (len(model) == 1 or _is_like(cells, model)):
            skipped.append(line)
    if skipped:
        more = f", like {len(skipped) - 1:,} more" * (len(skipped) > 1)
        warn(
            f"{source}: line {skipped[0].number} looks like data, but is skipped as a comment"
            f"{more}. Remove its mark to keep it, or put a space after the mark."
        )
    if not kept:
        return lines, comments
    label = _cells(kept[0])[0]
    (note if label[1:].isdigit() else warn)(
        f"{source}: line {kept[0].number} is read as a row labelled {quoted(label)}. "
        "A comment has a space after its mark."
    )
    return sorted(lines + kept), sorted(set(comments).difference(kept))
