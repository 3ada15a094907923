"""Arrays as NumPy, Python, MATLAB and R print them."""

import re

from toepsolve.errors import InputError
from toepsolve.formats.reading.options import WHITESPACE
from toepsolve.formats.reading.text.cells import Line, Row, split_line

# NumPy wraps a vector only when the line is nearly full; a shorter one is a row of a matrix.
_WRAPPED_FROM = 48


def _cells(text: str) -> list[str]:
    text = text.strip().removesuffix(",")
    return text.split(",") if "," in text else split_line(text, WHITESPACE, in_brackets=True)


def _row_texts(text: str, name: str) -> list[str]:
    """What each row holds, from the text that starts at the first bracket."""
    body, _, ending = text.rpartition("]")
    # The pieces lie outside and inside the innermost brackets, in turn.
    pieces = re.split(r"\[([^\[\]]*)\]", body + "]")
    outside = re.sub(r"[\s,]", "", "".join(pieces[0::2]))
    inside = pieces[1::2]
    is_closed = re.fullmatch(r"\s*+(?:,\s*dtype=\w+)?\)?\s*+;?\s*+", ending)
    if not is_closed or outside not in ("", "[]"):
        raise InputError(
            f"{name} has brackets that do not enclose one vector or matrix. Mend them."
        )
    if outside or len(inside) != 1:
        return inside
    # In one pair of brackets, MATLAB ends a row with a semicolon or with the line.
    if ";" in inside[0]:
        return [row for row in inside[0].split(";") if row.strip()]
    lines = [line for line in inside[0].split("\n") if line.strip()]
    if lines and len(lines[0]) < _WRAPPED_FROM and not lines[0].rstrip().endswith(","):
        return lines
    return inside


def bracketed_rows(lines: list[Line], name: str) -> list[Row] | None:
    """None if the text is not of this kind."""
    # R starts each line with the place of its first value, as in [1].
    if all(re.match(r"\s*\[\d+\] +[^\s\[]", line.text) for line in lines):
        return [Row(lines[0].number, [c for line in lines for c in line.text.split()[1:]])]
    opening = re.match(
        r"\s*(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?array\()?(?=\[[\s\[]*(?:[-+.(\d\u2212]|$))",
        lines[0].text,
    )
    if not opening:
        return None
    text = "\n".join(line.text for line in lines)[opening.end() :]
    if "..." in text:
        raise InputError(
            f"{name} was printed with '...' in place of some values. "
            "Save the array with numpy.save or numpy.savetxt."
        )
    rows = []
    place = 0  # In the text, of the last row found.
    line = 0  # The index of the line that it starts on.
    for row in _row_texts(text, name):
        found = text.index(row, place)
        line += text.count("\n", place, found)
        rows.append(Row(lines[line].number, _cells(row.replace("\n", " "))))
        place = found
    return rows
