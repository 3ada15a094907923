"""Workbooks: a cell keeps its type, and no row vanishes."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from toepsolve import InputError
from toepsolve.errors import collecting_warnings
from toepsolve.formats.reading.containers import workbook
from toepsolve.formats.reading.options import Dialect, Need
from toepsolve.formats.reading.selection import select
from toepsolve.formats.reading.sources import table_from_bytes
from toepsolve.formats.reading.text.sheet import read_sheet


def xlsx(stray=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if stray:
        sheet[stray] = 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(*cells):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    rows = "".join(
        f"<table:table-row><table:table-cell {c}</table:table-cell></table:table-row>"
        for c in cells
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def read(data, pick=None, **dialect):
    """The values and the warnings, without the child process."""
    with collecting_warnings() as warnings:
        opened = workbook.read(data, pick, "f")
        table = read_sheet(opened.content, "f", Dialect(**dialect), len)
        values = select(table, opened.pick, Need.VECTOR, len).values
    return values.ravel().tolist(), " ".join(warnings)


def column(*cells):
    return xlsx(a=[[cell] for cell in cells])


def test_a_table_with_a_title_and_a_margin():
    rows = [
        [None, "Sales, by month"],
        [],
        [None, "date", 'net\n"total"'],
        [None, datetime.date(2020, 1, 31), 0.1],
        [],
        [None, datetime.datetime(2020, 2, 29, 6, 30), 3],
    ]
    table, _ = table_from_bytes(
        xlsx(notes=[["read me"]], a=rows), None, "f", Dialect(), Need.VECTOR, len
    )
    assert (table.names, table.empty_rows) == (["date", 'net "total"'], [(1, 5)])
    assert (table.kind(0), table.columns([1]).tolist()) == ("dates", [[0.1], [3]])


def test_a_sheet_is_chosen_by_its_name_or_by_a_column():
    data = xlsx(first=[["a", "b"], [1, 2]], sales=[["b", "sales"], [3, 4]])
    for pick, values in {"FIRST": [1, 2], "sales:b": [3], "sales": [4], "a": [1]}.items():
        assert read(data, pick) == (values, "")
    assert "f:sales:b" in read(data, "b")[1]


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "=1+1"])
def test_an_error_or_an_uncomputed_formula_is_a_hole_even_at_the_edge(cell):
    for cells, row in ((("x", cell, 4, 2), 2), (("x", 4, 2, cell), 4), ((cell, 4, 2), 1)):
        with pytest.raises(InputError, match=f"row {row}, column 1.* missing"):
            read(column(*cells))


def test_xls():
    """Each sheet of the file holds 4, 2.5, -1: beside dates, or followed by #N/A."""
    data = Path(__file__).with_name("synthetic.xls").read_bytes()
    table, _ = table_from_bytes(data, "dated", "f", Dialect(), Need.VECTOR, len)
    assert (table.names, table.kind(0)) == (["date", "x"], "dates")
    assert read(data, "dated") == ([4, 2.5, -1], "")
    for sheet, edge in (("down", "row 4"), ("across", "column 4")):
        values, warned = read(data, sheet)
        assert values == [4, 2.5, -1]
        assert f"{edge} is skipped as empty" in warned


def test_a_total_at_the_end_of_a_row():
    assert "equals the sum" in read(xlsx(a=[[4, 2.5, 1, 7.5]]))[1]
    assert read(xlsx(a=[[4, 2.5, 1, 7]]))[1] == ""


def test_a_zero_that_only_stands_in_for_a_formula_is_a_hole():
    def with_stored(*values):
        stream = io.BytesIO()
        with (
            zipfile.ZipFile(io.BytesIO(column(4, "=1", "=2"))) as book,
            zipfile.ZipFile(stream, "w") as copy,
        ):
            for name in book.namelist():
                xml = book.read(name)
                for value in values:
                    xml = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, xml, count=1)
                copy.writestr(name, xml)
        return stream.getvalue()

    assert read(with_stored(0, 2)) == ([4, 0, 2], "")
    with pytest.raises(InputError, match=r"row 2, column 1: .*never computed"):
        read(with_stored(0, 0))


def test_ods_and_its_errors():
    four, two = (f'office:value-type="float" office:value="{n}">' for n in (4, 2))
    table, _ = table_from_bytes(ods(four, two), None, "f", Dialect(), Need.VECTOR, len)
    assert table.columns([0]).tolist() == [[4], [2]]
    error = 'office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p>'
    for rest in (error, ">"):
        with pytest.raises(InputError, match=r"row 3, column 1.* missing"):
            read(ods(four, two, f'table:formula="of:=1/0" {rest}'))


def test_no_label_is_a_comment():
    rows = [["name", "v"], ["a", 1], ["% b", 2], ["# c", 5], ["# a remark"], ["(1,2)", 4]]
    assert read(xlsx(a=rows), "v") == ([1, 2, 5, 4], "")


def test_the_decimal_mark_is_only_for_text():
    assert read(column("x", "1,234", 2.5, "1.000,5"), decimal=",") == ([1.234, 2.5, 1000.5], "")
    assert read(column("x", "1,5", 2.125)) == ([1.5, 2.125], "")
    assert "decimal=','" in read(column("x", "1,234", 2.5))[1]


def test_a_total_and_a_footer():
    data = column("x", 1.5, -2, 4.25, 3.75)
    assert "row 5 equals the sum" in read(data)[1]
    assert read(data, skip_footer=1) == ([1.5, -2, 4.25], "")
    assert read(column("x", 1, 2, 3)) == ([1, 2, 3], "")
    with pytest.raises(InputError, match="skip_footer=1"):
        read(column("x", 1, 2, None, "Source: made up"))


def test_an_unused_sheet_is_not_loaded_down_to_a_stray_cell():
    # Room for every cell down to that one would take 500 GB.
    data = xlsx(stray="XFD1048576", a=[["x", "y"], [4, 1], [2, 1]], notes=[["read me"]])
    table, _ = table_from_bytes(data, "x", "f", Dialect(), Need.VECTOR, len)
    assert table.columns([0]).tolist() == [[4], [2]]
