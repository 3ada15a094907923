"""How numbers are spelled."""

import re
from collections.abc import Iterable
from functools import cache

from toepsolve.arrays import Scalar
from toepsolve.formats.display import quoted

_MINUSES = "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d"
_SPACES = "\u00a0\u202f\u2009\u2007\u3000"
_PLAIN = str.maketrans(
    dict.fromkeys(_MINUSES, "-")
    | dict.fromkeys(_SPACES, " ")
    | {"\u2019": "'", "\u200b": "", "\u200e": "", "\u200f": ""}
    | {chr(code + 0xFEE0): chr(code) for code in b"0123456789+.,"}
)
_HOLES = frozenset(
    (
        *("", "na", "nan", "nat", "n/a", "n.a", "n.a.", "n.d.", "<na>", "null", "none", "nil"),
        *("missing", "?", ".", "..", "...", ":", "\u2014"),
    )
)
_CURRENCY = r"[A-Z]{0,2}[$¢£¥\u20a0-\u20bf]"
_LONGEST_AMOUNT = 36
SPREADSHEET_ERROR = r"#(?:N/A|NV|NA\b|[A-Z/0]+[!?]|#+\s*$)"
# Enough to find the numbers in a line; parse_number has the last word.
ROUGH_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?"


@cache
def _grammar(decimal: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The patterns of a real number and of a complex one."""
    point = re.escape(decimal)
    other = "," if decimal == "." else r"\."
    # Runs are possessive (++, *+): giving digits back never helps, and takes quadratic time.
    bare = rf"(?:\d++{point}?\d*+|{point}\d++)(?:[eEdDqQ][+-]?\d++)?"
    # Groups of three, or the Indian twos.
    groups = rf"[1-9]\d{{0,2}}(?:(?:[ ']\d{{3}})+|(?:{other}\d{{3}})+)|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    # Fortran drops the E from an exponent of three digits.
    real = rf"[+-]?(?:{bare}|(?:{groups})(?:{point}\d*)?|\d?{point}\d+(?P<power>[+-]\d{{3}}))"
    imaginary = rf"\s*+(?P<size>{bare})?\s*+\*?(?:[ijIJ]|im)"
    pair = rf"(?:(?P<real>[+-]?{bare})\s*(?=[+-]))?(?P<sign>[+-]?){imaginary}"
    quarter = r"\d{4}[qQ][1-4]$"
    return re.compile(rf"(?!{quarter}){real}", re.ASCII), re.compile(pair, re.ASCII)


def plain(cell: str) -> str:
    """Without padding, single quotes and typographic characters."""
    cell = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


@cache
def _for_float(decimal: str) -> dict[int, str | None]:
    dropped = dict.fromkeys(" '.,".replace(decimal, ""))
    return str.maketrans(dropped | {decimal: "."} | dict.fromkeys("dDqQ", "e"))


def parse_number(cell: str, decimal: str = ".") -> Scalar | None:
    """None if the cell is no number. One too large for a double comes back infinite."""
    cell = plain(cell)
    real, pair = _grammar(decimal)
    table = _for_float(decimal)
    if match := real.fullmatch(cell):
        if power := match["power"]:
            cell = f"{cell.removesuffix(power)}e{power}"
        return float(cell.translate(table))
    if cell[:1] == "(" and cell[-1:] == ")":
        cell = cell[1:-1].strip()
    # A lone i or j is a column's name, not the imaginary unit.
    if (match := pair.fullmatch(cell)) and (match["size"] or match["real"]):
        parts = match["real"] or "0", match["sign"] + (match["size"] or "1")
        return complex(*(float(part.translate(table)) for part in parts))
    return None


def split_currency(cell: str) -> tuple[str, str]:
    """The currency sign before or after a value, if it has one, and the value without it."""
    if ("$" not in cell and cell.isascii()) or len(cell) > _LONGEST_AMOUNT:
        return "", cell
    text = plain(cell)
    # Accountants put a negative amount in brackets.
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if before := re.fullmatch(rf"([+-]?)({_CURRENCY}) *([+-]?[\d.,' ]+)", text):
        return before[2], before[1] + before[3]
    if after := re.fullmatch(rf"([+-]?[\d.,' ]+)({_CURRENCY})", text):
        return after[2], after[1].strip()
    return "", cell


def either_way(cell: str) -> Scalar | None:
    """The number, with whichever decimal mark fits, and whatever its currency."""
    _, cell = split_currency(cell)
    value = parse_number(cell, ".")
    return parse_number(cell, ",") if value is None else value


def is_number(cell: str) -> bool:
    return either_way(cell) is not None


def flag_fault(cell: str) -> str | None:
    """What to say of a value such as 11.01 p or 3.5*; None if the cell is no such thing."""
    flagged = re.fullmatch(
        r"([+-]?\d[\d.,]*+)\s*+([(\[]?(?:[^\W\d]{1,4}|[*†‡]{1,3})[)\]]?)", plain(cell)
    )
    if not flagged or not is_number(flagged[1]):
        return None
    return (
        f"is a number with the flag or unit {quoted(flagged[2])} after it. Remove that, or give it "
        "a column of its own and pick the column of values"
    )


def is_hole(cell: str) -> bool:
    cell = plain(cell)
    return cell.lower().strip("+-*") in _HOLES or re.match(SPREADSHEET_ERROR, cell) is not None


def is_missing(cell: str) -> bool:
    """A hole, or an infinity."""
    return is_hole(cell) or plain(cell).lower().lstrip("+-") in ("inf", "infinity")


def is_word(cell: str) -> bool:
    """Whether the cell reads as a name, rather than as a number, a gap or a mistyped number."""
    if is_missing(cell) or is_number(cell):
        return False
    cell = plain(cell)
    letters = sum(character.isalpha() or character == "\ufffd" for character in cell)
    if not any(character.isdigit() for character in cell):
        return True
    # With digits, it is a mistyped number if it is like 4.5x, or like 4x with up to two letters.
    if re.match(r"[-+]?\d++[.,]\d++[^\W\d]*$", cell):
        return False
    return letters > 2 or (letters > 0 and not re.match(r"[-+(\[.$€£\s]*\d", cell))


def decimal_evidence(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that the first telling cell needs; else a cell that reads two ways."""
    doubtful = None
    for cell in cells:
        if "," in cell or "." in cell:
            _, bare = split_currency(cell)
            with_point, with_comma = parse_number(bare, "."), parse_number(bare, ",")
            if (with_point is None) != (with_comma is None):
                return ("," if with_point is None else "."), None
            if with_point != with_comma and (doubtful is None or "," in cell):
                doubtful = cell
    return None, doubtful
