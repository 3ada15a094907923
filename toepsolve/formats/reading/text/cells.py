"""Cut text into lines and cells."""

import re
from typing import NamedTuple

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.options import WHITESPACE
from toepsolve.formats.reading.text.numbers import ROUGH_REAL, SPREADSHEET_ERROR, parse_number

# A delimiter that never occurs: each line is one cell.
NO_DELIMITER = "\n"
_HEADER_LINES = 8
COMMENT_MARK = rf"\s*\"?(?!{SPREADSHEET_ERROR})(?:[#%]+|```.*)"


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int
    cells: list[str]


def line_count(text: str) -> int:
    """The end of the last line starts no new one."""
    return text.count("\n") + (1 if text and not text.endswith("\n") else 0)


def content_lines(text: str, skip: int = 0) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, and those that start like a comment."""
    numbered = enumerate(text.split("\n")[skip:], skip + 1)
    lines = [Line(number, line) for number, line in numbered if line.strip()]
    comments: list[Line] = []
    if any(mark in text for mark in "#%`("):
        lines, comments = without_comments(lines)
    return _with_broken_names_joined(lines), comments


def without_comments(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """The lines cut off at any comment and with complex pairs joined, and the whole comments."""
    whole = re.compile(COMMENT_MARK)
    # After a number. A percent sign that no word follows is none, nor is a label such as #2.
    trailing = re.compile(
        rf"^(\s*[-+.\d\u2212][^#%\"]*?)"
        rf"(?:(?!{SPREADSHEET_ERROR}|#\d|(?<=[,;|])#\w)#|\s%\s*[^\W\d]).*"
    )
    pair = re.compile(rf"\(\s*([+-]?{ROUGH_REAL})\s*,\s*([+-]?)({ROUGH_REAL})\s*\)")
    kept, comments = [], []
    for line in lines:
        text = line.text
        if "#" in text or "%" in text or "`" in text:
            if whole.match(text):
                comments.append(line)
                continue
            text = trailing.sub(r"\1", text)
        if "(" in text:
            text = pair.sub(_as_sum, text)
        kept.append(line if text is line.text else Line(line.number, text))
    return kept, comments


def _as_sum(pair: re.Match[str]) -> str:
    """Fortran and Octave write a complex number as (re,im)."""
    return f"{pair[1]}{pair[2] or '+'}{pair[3]}j"


def _with_broken_names_joined(lines: list[Line]) -> list[Line]:
    """A spreadsheet's header cell may hold a line break."""
    for index in reversed(range(min(len(lines) - 1, _HEADER_LINES))):
        first, second = lines[index : index + 2]
        if first.text.count('"') % 2 and second.text.count('"') % 2:
            lines[index : index + 2] = [Line(first.number, f"{first.text} {second.text}")]
    return lines


def split_line(text: str, delimiter: str, in_brackets: bool = False) -> list[str]:
    if delimiter == WHITESPACE:
        text = text.rstrip().removesuffix(";")
        if '"' in text:
            return [inner or bare for inner, bare in re.findall(r'"([^"]*)"|([^ \t]+)', text)]
        # A no-break space groups thousands, so it does not separate.
        cells = text.split() if text.isascii() else re.findall(r"[^ \t]+", text)
        return _complex_joined(cells, in_brackets) if "j" in text or "i" in text else cells
    if '"' not in text:
        return text.split(delimiter)
    if delimiter == NO_DELIMITER:
        return [text.strip().removeprefix('"').removesuffix('"')]
    import csv

    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    except csv.Error:
        return text.split(delimiter)


def _is_imaginary(cell: str) -> bool:
    number = parse_number(cell.rstrip(")"))
    return isinstance(number, complex) and not re.search(r"[\d.][+-]", cell)


def _complex_joined(cells: list[str], in_brackets: bool) -> list[str]:
    """Put together again what spaces split: 1 + 2i as MATLAB prints it, and NumPy's 1. +2.j."""
    joined: list[str] = []
    for cell in cells:
        if len(joined) > 1 and joined[-1] in ("+", "-") and _is_imaginary(cell):
            joined[-2:] = ["".join(joined[-2:]) + cell]
        elif joined and re.search(r"[\d.][+-]$", joined[-1]) and _is_imaginary(cell):
            joined[-1] += cell
        else:
            joined.append(cell)
    # Then 1. +2.j, which is one number only where a sign is printed before every imaginary part.
    paired: list[str] = []
    signs_shown = in_brackets or any(cell[0] == "+" for cell in joined)
    for cell in joined:
        follows_real = paired and isinstance(parse_number(paired[-1].lstrip("(")), float)
        if not (follows_real and cell[0] in "+-" and _is_imaginary(cell)):
            paired.append(cell)
        elif signs_shown:
            paired[-1] += cell
        else:
            raise InputError(
                f"{quoted(paired[-1] + ' ' + cell)} may be one complex number or two numbers. "
                "Separate the values with commas, and say so with `delimiter=','`."
            )
    return paired


def rows_of(lines: list[Line], delimiter: str, source: str) -> tuple[list[Row], list[int]]:
    """The rows that hold something, and the lines of those with only separators."""
    rows, empty = [], []
    for number, text in lines:
        try:
            cells = split_line(text, delimiter)
        except InputError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        # A lone "" is how pandas writes a gap in a single column.
        if text.strip() == '""' or any(map(str.strip, cells)):
            rows.append(Row(number, cells))
        else:
            empty.append(number)
    return rows, empty
