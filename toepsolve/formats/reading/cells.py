"""Cut text into lines and cells."""

import re
from typing import NamedTuple

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.numbers import ROUGH_REAL, SPREADSHEET_ERROR, is_number, parse_number
from toepsolve.formats.reading.options import WHITESPACE

# A delimiter that never occurs: each line is one cell.
NO_DELIMITER = "\n"
COMMENT_MARK = rf"\s*\"?(?!{SPREADSHEET_ERROR})(?:[#%]+|```.*)"


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int
    cells: list[str]


def content_lines(text: str, skip: int = 0) -> tuple[list[Line], list[Line]]:
    """The lines that hold something, and those that start like a comment."""
    numbered = enumerate(text.split("\n")[skip:], skip + 1)
    lines = [Line(number, line) for number, line in numbered if line.strip()]
    comments: list[Line] = []
    if "#" in text or "%" in text or "```" in text:
        marked, lines = lines, []
        # After a number. A percent sign that no word follows is none, nor is a label such as #2.
        trailing = re.compile(
            rf"^(\s*[-+.\d\u2212][^#%\"]*?)"
            rf"(?:(?!{SPREADSHEET_ERROR}|#\d|(?<=[,;|])#\w)#|\s%\s*[^\W\d]).*"
        )
        for line in marked:
            if re.match(COMMENT_MARK, line.text):
                comments.append(line)
            else:
                lines.append(Line(line.number, trailing.sub(r"\1", line.text)))
    if "(" in text:
        pair = re.compile(rf"\(\s*([+-]?{ROUGH_REAL})\s*,\s*([+-]?)({ROUGH_REAL})\s*\)")
        lines = [Line(number, pair.sub(_as_sum, line)) for number, line in lines]
    return _with_broken_names_joined(lines), comments


def _as_sum(pair: re.Match[str]) -> str:
    """Fortran and Octave write a complex number as (re,im)."""
    return f"{pair[1]}{pair[2] or '+'}{pair[3]}j"


def _with_broken_names_joined(lines: list[Line]) -> list[Line]:
    """A spreadsheet's header cell may hold a line break."""
    for index in reversed(range(min(len(lines) - 1, 8))):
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


def unquoted(text: str) -> str:
    return re.sub(r'"[^"]*"', '""', text) if '"' in text else text


def guess_delimiter(sample: list[str], decimal: str | None) -> str:
    """From lines of the body. Whether lone commas separate at all is settled later."""
    bare = [unquoted(line) for line in sample]

    def usual(test: re.Pattern[str] | str) -> bool:
        return 2 * sum(re.search(test, line) is not None for line in bare) >= len(bare)

    if usual(r";\s*\S"):
        return ";"
    if usual(r"\|"):
        return "|"
    if usual(r"\S *\t") and not usual(r",\s*\t"):
        # Spaces and tabs mixed: some cell between tabs holds several numbers.
        cells = (cell for line in bare for cell in line.split("\t") if not is_number(cell))
        mixed = any(len(cell.split()) > 1 and all(map(is_number, cell.split())) for cell in cells)
        return WHITESPACE if mixed else "\t"
    if usual(r"^[^,\s]+(,\d+)?;\s*$"):
        return ";"
    if not any("," in line for line in bare):
        return WHITESPACE
    spaced = [line.split() for line in bare if "," in line]
    numbers = (cells for cells in spaced if len(cells) > 1 and all(map(is_number, cells)))
    tight = sum(not any(c.startswith(",") or c.endswith(",") for c in cells) for cells in numbers)
    if 2 * tight >= len(spaced) or (decimal == "," and not usual('"')):
        return WHITESPACE
    return ","
