"""What calamine does not tell about a workbook's XML.

It gives an error cell, or a formula that was never computed, as empty. And it cannot show the top
of a sheet without making room for every cell down to the last.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable
from xml.etree import ElementTree

from toepsolve.formats.reading.containers.opened import NOT_COMPUTED

_UNKNOWN_ERROR = "#ERROR!"
# For a sheet's row and column, counted from 0, the text of its error.
Errors = dict[tuple[int, int], str]

_ROW = re.compile(rb"<(?:\w+:)?row\b(?:[^>]*?\sr=[\"'](\d+))?")
_MAY_HAVE_ERRORS = re.compile(rb"t=[\"']e[\"']|<(?:\w+:)?f[ />]")
_COMPUTE_ON_OPENING = rb"fullCalcOnLoad=[\"'](?:1|true)"
# An error that ODS repeats over more cells than this is marked only in the first of them.
_MOST_REPEATS = 1 << 10


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_name(key): value for key, value in element.items()}


def xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """For each sheet's name, the file that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheets = (_attributes(element) for element in book.iter() if _name(element.tag) == "sheet")
    return {sheet["name"]: posixpath.normpath(paths[sheet["id"]]).lstrip("/") for sheet in sheets}


def _top(xml: bytes, rows: int) -> bytes:
    """A sheet without what lies more than so many rows below its first."""
    first = None
    for count, row in enumerate(_ROW.finditer(xml), 1):
        number = int(row[1] or count)
        first = first or number
        if number > first + rows:
            return xml[: row.start()] + xml[xml.rfind(b"</", 0, xml.rfind(b"sheetData>")) :]
    return xml


def xlsx_tops(archive: zipfile.ZipFile, rows: int) -> io.BytesIO:
    """The same workbook, with only the top of each sheet."""
    sheets = set(xlsx_parts(archive).values())
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                xml = archive.read(name)
                copy.writestr(name, _top(xml, rows) if name in sheets else xml)
    stream.seek(0)
    return stream


def _column_index(reference: str) -> int:
    """From a reference such as AB12."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _xlsx_error(cell: ElementTree.Element) -> str | None:
    parts = {_name(part.tag): part.text for part in cell}
    if cell.get("t") == "e":
        return parts.get("v") or _UNKNOWN_ERROR
    # A formula whose value is the empty text has been computed.
    has_value = parts.get("v") or "is" in parts or (cell.get("t") == "str" and "v" in parts)
    return NOT_COMPUTED if "f" in parts and not has_value else None


def _elements(xml: bytes, *tags: str) -> Iterable[tuple[str, ElementTree.Element]]:
    """Each element with one of these tags once it is complete, without keeping them all."""
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if (tag := _name(element.tag)) in tags:
            yield tag, element
            element.clear()


def _is_zero(cell: ElementTree.Element) -> bool:
    return any(_name(part.tag) == "v" and part.text == "0" for part in cell)


def xlsx_errors(archive: zipfile.ZipFile, sheet: str) -> Errors:
    xml = archive.read(xlsx_parts(archive)[sheet])
    errors: Errors = {}
    if not _MAY_HAVE_ERRORS.search(xml):
        return errors
    # Some programs store 0 for every formula, and ask that all be computed when the file is opened.
    zeros_stand_in = re.search(_COMPUTE_ON_OPENING, archive.read("xl/workbook.xml")) is not None
    zeros: Errors = {}
    # A row or a cell that does not say where it is follows the one before.
    row = -1
    for _, cells in _elements(xml, "row"):
        row = int(cells.get("r", row + 2)) - 1
        column = -1
        for cell in cells:
            reference = cell.get("r")
            column = _column_index(reference) if reference else column + 1
            if error := _xlsx_error(cell):
                errors[row, column] = error
            elif zeros_stand_in and any(_name(part.tag) == "f" for part in cell):
                zeros_stand_in = _is_zero(cell)
                zeros[row, column] = NOT_COMPUTED
    return errors | zeros if zeros_stand_in else errors


def _ods_error(cell: ElementTree.Element) -> str | None:
    kinds = [value for key, value in cell.items() if _name(key) == "value-type"]
    has_formula = "formula" in _attributes(cell)
    if "error" not in kinds and not has_formula:
        return None
    text = "".join(cell.itertext()).strip()
    # Older programs store an error as the value 0, and only show what it is.
    if "error" in kinds or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|Err:\d+", text):
        return text if text.startswith("#") else _UNKNOWN_ERROR
    return NOT_COMPUTED if not kinds and not len(cell) else None


def ods_errors(xml: bytes, sheet: str) -> Errors:
    errors: Errors = {}
    if b":formula=" not in xml and b'"error"' not in xml:
        return errors
    row = 0
    for tag, element in _elements(xml, "table-row", "table"):
        if tag == "table":
            if _attributes(element).get("name") == sheet:
                return errors
            errors = {}
            row = 0
            continue
        height = int(_attributes(element).get("number-rows-repeated", 1))
        column = 0
        for cell in element:
            width = int(_attributes(cell).get("number-columns-repeated", 1))
            if error := _ods_error(cell):
                for down in range(min(height, _MOST_REPEATS)):
                    for across in range(min(width, _MOST_REPEATS)):
                        errors[row + down, column + across] = error
            column += width
        row += height
    return {}
