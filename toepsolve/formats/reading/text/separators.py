"""Guess what separates the cells, where a comma or a space may also stand inside a number."""

import re

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.options import WHITESPACE, Need, Note
from toepsolve.formats.reading.text.cells import NO_DELIMITER, Line
from toepsolve.formats.reading.text.header import SAMPLE_ROWS
from toepsolve.formats.reading.text.numbers import is_number, is_word

_JUDGED_CHARACTERS = 2000


def _beginning(line: str) -> str:
    """Enough of a long line to judge it by, ending with a digit."""
    if len(line) <= _JUDGED_CHARACTERS:
        return line
    return line[:_JUDGED_CHARACTERS].rstrip("+-eEdD.,; \t")


def _unquoted(text: str) -> str:
    return re.sub(r'"[^"]*"', '""', text) if '"' in text else text


def _usual_delimiter(sample: list[str], decimal: str | None) -> str:
    """From lines of the body. Whether lone commas separate at all is settled later."""
    bare = [_unquoted(line) for line in sample]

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
    # One value a line, each ended by a semicolon.
    if usual(r"^[^,\s]+(,\d+)?;\s*$"):
        return ";"
    if not any("," in line for line in bare):
        return WHITESPACE
    # In 1,5 2,5 the commas are tight inside numbers; in 1, 5, 2 they separate.
    spaced = [line.split() for line in bare if "," in line]
    numbers = (cells for cells in spaced if len(cells) > 1 and all(map(is_number, cells)))
    tight = sum(not any(c.startswith(",") or c.endswith(",") for c in cells) for cells in numbers)
    if 2 * tight >= len(spaced) or (decimal == "," and not usual('"')):
        return WHITESPACE
    return ","


def _two_readings(line: Line, source: str) -> InputError:
    return InputError(
        f"{source}, line {line.number}: {quoted(line.text.strip())} may be one number "
        "with a decimal comma, or two columns. Give `decimal=','` for the first; for the "
        f"second give `delimiter=','`, and pick a column if one is needed: {source}:2."
    )


def _commas_are_decimal(
    body: list[Line], heading: str | None, need: Need, source: str, note: Note
) -> bool:
    """Every line is one number if its comma is a decimal mark, and two if it separates."""
    if heading is not None and "," in heading and not re.search(r", |\([^()]*,", heading):
        return False
    pairs = [line.text.strip().split(",") for line in body]
    if need is Need.SQUARE and all(len(pair) == len(pairs) for pair in pairs):
        return False
    uneven = len(set(map(len, pairs))) > 1
    # Neither 05 nor 1 234 is how a column of its own would be written.
    telling = any(re.match(r"0\d", p[-1]) or re.search(r"\d[\s']\d", p[0]) for p in pairs)
    if uneven or telling or heading is not None:
        if heading is not None and "," in heading and not uneven:
            raise _two_readings(body[0], source)
        note(
            f"{source} is read as one column with commas inside its numbers; "
            "`delimiter=','` splits at them."
        )
        return True
    # Digits that outnumber those before any comma, and end in no 0, look like a fraction.
    widest = max(len(pair[0].lstrip("-")) for pair in pairs)
    fractional = any(len(pair[-1]) > widest and not pair[-1].endswith("0") for pair in pairs)
    if need is Need.VECTOR or fractional:
        raise _two_readings(body[0], source)
    warn(f"{source} is read as two columns; if its commas are decimal marks, give `decimal=','`.")
    return False


def _spaces_group_digits(body: list[Line], heading: str | None) -> bool:
    counts = {len(line.text.split()) for line in body}
    if counts == {1}:
        return False
    return len(counts) > 1 or (heading is not None and len(heading.split()) == 1)


def _is_remark(line: Line) -> bool:
    """Of a title, a header or a footer."""
    return is_word(_beginning(line.text).split(",")[0])


def guess_delimiter(
    lines: list[Line], decimal: str | None, need: Need, source: str, note: Note
) -> str:
    ends = lines[:SAMPLE_ROWS] + lines[SAMPLE_ROWS:][-SAMPLE_ROWS:]
    sample = [_beginning(line.text) for line in ends]
    figures = [text for text in sample if re.search(r"(?<![\w.])\d", text)] or sample
    numbers_only = [text for text in figures if not re.search(r"[^\W\d]{3}", text)]
    delimiter = _usual_delimiter(numbers_only or figures, decimal)
    # What pandas writes above a Series with no name.
    if delimiter not in (",", WHITESPACE) or (lines[0].text == ",0" and delimiter == ","):
        return delimiter

    # The rest is for a file each of whose lines could also be read as a single number.
    start = next((i for i, line in enumerate(lines) if not _is_remark(line)), 0)
    body = lines[start:]
    if len(body) < 2 or not all(is_number(_beginning(line.text)) for line in body):
        return delimiter
    heading = _unquoted(lines[start - 1].text) if start else None
    if not any("," in line.text for line in body):
        return NO_DELIMITER if _spaces_group_digits(body, heading) else delimiter
    if all("," not in line.text.rstrip().removesuffix(",") for line in body):
        # A comma with no digit after it only ends the value.
        return ","
    if decimal == "." and delimiter == ",":
        grouped = len({line.text.count(",") for line in body}) > 1
        return NO_DELIMITER if grouped or (heading and "," not in heading) else ","
    if decimal or _commas_are_decimal(body, heading, need, source, note):
        return NO_DELIMITER
    return delimiter
