"""Choose a sheet of an xlsx, xls or ods workbook, and give its cells with their types."""

import datetime
import io
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.containers import ZIP_MAGIC, sheet_xml
from toepsolve.formats.reading.containers.members import find_member
from toepsolve.formats.reading.containers.opened import Opened, Sheet, damaged
from toepsolve.formats.reading.table import name_key
from toepsolve.limits import require_memory

Cells = list[float | str]

# A sheet is chosen by this many of its rows.
_SURVEYED_ROWS = 1000


def _typed(cell: Any) -> float | str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    return " ".join(str(cell).split())


def _filled_rows(sheet: Any) -> dict[int, Cells]:
    """By their index in the sheet, each from column A to its last cell that holds something."""
    if sheet.start is None:
        return {}
    rows = {}
    margin: Cells = [""] * sheet.start[1]
    for index, row in enumerate(sheet.iter_rows()):
        if row.count("") == len(row):
            continue
        cells = margin + [cell if type(cell) is float else _typed(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows[index] = cells
    return rows


def _has_number(row: Cells) -> bool:
    return any(isinstance(cell, float) for cell in row)


def _names_a_column(pick: str, rows: list[Cells]) -> bool:
    key = name_key(pick)
    for row in rows:
        names = [name_key(cell) for cell in row if isinstance(cell, str) and cell]
        # A cell that stands alone in its row is a title, or the name of the only column.
        if key in names and len(row) - row.count("") > 1:
            return True
        if _has_number(row) and not names:
            break
    return False


class _Workbook:
    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP_MAGIC) else None
        self._parts = self._archive.namelist() if self._archive else []
        if self._archive:
            size = sum(entry.file_size for entry in self._archive.infolist())
            require_memory(2 * size, f"Reading {source}", "Save the sheet as CSV.")
            if self._archive.testzip() is not None:
                raise damaged(source, "workbook")
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(f"{source} is locked with a password. Save it without one.")
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def tops(self) -> dict[str, list[Cells]]:
        """The first rows of each visible sheet."""
        book = self._book
        if self._archive and "xl/workbook.xml" in self._parts:
            book = CalamineWorkbook.from_filelike(
                sheet_xml.xlsx_tops(self._archive, _SURVEYED_ROWS)
            )
        tops = {}
        for name in self.visible:
            rows = book.get_sheet_by_name(name).to_python(nrows=_SURVEYED_ROWS)
            tops[name] = [list(map(_typed, row)) for row in rows if row.count("") < len(row)]
        return tops

    def _errors(self, name: str, sheet: Any, rows: dict[int, Cells]) -> sheet_xml.Errors:
        if self._archive and "xl/workbook.xml" in self._parts:
            return sheet_xml.xlsx_errors(self._archive, name)
        if self._archive and "content.xml" in self._parts:
            return sheet_xml.ods_errors(self._archive.read("content.xml"), name)
        self._warn_of_unseen_errors(sheet, rows)
        return {}

    def _warn_of_unseen_errors(self, sheet: Any, rows: dict[int, Cells]) -> None:
        """In a binary workbook an error looks like an empty cell, which at an edge is no hole."""
        numeric = [index for index, row in rows.items() if _has_number(row)]
        if not numeric:
            return
        first, last = numeric[0], numeric[-1]
        # From sheet.start to sheet.end lies all that holds anything, errors included.
        (top, left), (bottom, right) = sheet.start, sheet.end
        edges = [
            f"row {edge + 1}"
            for edge in (first - 1, last + 1)
            if top <= edge <= bottom and edge not in rows
        ]
        edges += [
            f"column {edge + 1}"
            for edge in (left, right)
            if all(edge >= len(row) or row[edge] == "" for row in rows.values())
        ]
        for edge in edges:
            warn(
                f"{self._source}: {edge} is skipped as empty, but in this format an "
                "error such as #N/A looks the same. Check it, or save the workbook as xlsx."
            )

    def sheet(self, name: str) -> Sheet:
        """Without the empty margin at the left."""
        sheet = self._book.get_sheet_by_name(name)
        rows = _filled_rows(sheet)
        for (index, column), error in self._errors(name, sheet, rows).items():
            row = rows.setdefault(index, [])
            row += [""] * (column + 1 - len(row))
            row[column] = error
        if not rows:
            raise InputError(f"{self._source}: the sheet {quoted(name)} is empty. Check the file.")
        indices = sorted(rows)
        margin = 0
        while all(row[margin] == "" for row in rows.values()):
            margin += 1
        return Sheet([rows[index][margin:] for index in indices], [index + 1 for index in indices])


def _likeliest_sheet(book: _Workbook, pick: str | None, source: str) -> str:
    """The first that has numbers, and a column of the picked name if any has."""
    if len(book.visible) == 1:
        return book.visible[0]
    tops = {name: rows for name, rows in book.tops().items() if rows}
    if not tops:
        raise InputError(f"{source} holds no numbers: its sheets are empty. Check the file.")
    names = [name for name, rows in tops.items() if any(map(_has_number, rows))] or list(tops)
    if pick:
        names = [name for name in names if _names_a_column(pick, tops[name])] or names
    if len(names) > 1:
        example = ":".join([source, shown(names[1])] + ([shown(pick)] if pick else []))
        warn(
            f"{source} has numbers on the sheets {listed([shown(name) for name in names])}, and "
            f"the first is read. Name one, as in {example}."
        )
    return names[0]


def read(data: bytes, pick: str | None, source: str) -> Opened:
    book = _Workbook(data, source)
    if not (found := find_member(book.names, pick)):
        return Opened(book.sheet(_likeliest_sheet(book, pick, source)), pick)
    name, columns = found
    sheet = book.sheet(name)
    # A sheet and one of its columns may share a name.
    if pick and columns is None and _names_a_column(pick, sheet.rows):
        columns = pick
    return Opened(sheet, columns)
