"""Arrays as NumPy, Python, MATLAB and R print them."""

import re

from toepsolve.errors import InputError
from toepsolve.formats.reading.cells import Line, Row, split_line
from toepsolve.formats.reading.options import WHITESPACE

# NumPy wraps a vector only when the line is nearly full; a shorter one is a row of a matrix.
_WRAPPED_FROM = 48


def _cells(text: str) -> list[str]:
    text = text.strip().removesuffix(",")
    return text.split(",") if "," in text else split_line(text, WHITESPACE, in_brackets=True)


def bracketed_rows(lines: list[Line], name: str) -> list[Row] | None:
    """None if the text is not of this kind."""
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
    body, _, ending = text.rpartition("]")
    pieces = re.split(r"\[([^\[\]]*)\]", body + "]")
    closed = re.fullmatch(r"\s*+(?:,\s*dtype=\w+)?\)?\s*+;?\s*+", ending)
    between = re.sub(r"[\s,]", "", "".join(pieces[0::2]))
    if not closed or between not in ("", "[]"):
        raise InputError(
            f"{name} has brackets that do not enclose one vector or matrix. Mend them."
        )
    groups = pieces[1::2]
    if len(groups) == 1 and not between:
        physical = [line for line in groups[0].split("\n") if line.strip()]
        if ";" in groups[0]:
            groups = [row for row in groups[0].split(";") if row.strip()]
        elif (
            physical and len(physical[0]) < _WRAPPED_FROM and not physical[0].rstrip().endswith(",")
        ):
            groups = physical
    rows, place, index = [], 0, 0
    for group in groups:
        found = text.index(group, place)
        index += text.count("\n", place, found)
        rows.append(Row(lines[index].number, _cells(group.replace("\n", " "))))
        place = found
    return rows
