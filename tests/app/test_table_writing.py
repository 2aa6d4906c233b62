"""Workbooks, read back by an independent program."""

import io
import tempfile
from datetime import date, datetime
from zoneinfo import ZoneInfo

import openpyxl

from scada.tables import writing
from scada.tables.writing import Sheet, csv_chunks, xlsx_chunks

TEXTS = ["=1+1", "{=SUM(A1)}", "@cmd", "-2", "https://example.org", "<r><t>x</t> & </r>", "'quoted", "007"]


def workbook(*sheets):
    return openpyxl.load_workbook(io.BytesIO(b"".join(xlsx_chunks(*sheets))))


def test_text_stays_text_in_a_workbook():
    rows = list(workbook(Sheet("Points", [TEXTS, TEXTS])).active.rows)
    assert [[(cell.value, cell.data_type) for cell in row] for row in rows] == [[(text, "s") for text in TEXTS]] * 2


def test_text_never_begins_a_formula_in_csv():
    assert b"".join(csv_chunks([["=1+1", "-2", -2, "a"]])) == b"\xef\xbb\xbf'=1+1,'-2,-2,a\r\n"


def test_cells_keep_their_types_and_long_integers_their_digits():
    time = datetime(2026, 11, 1, 1, 30, tzinfo=ZoneInfo("America/Chicago"))
    page = workbook(
        Sheet("A", [list("abcdef"), [1.2345, True, None, 2**63 - 1, time, date(2026, 3, 8)]], (), [2])
    ).active
    shown = [cell.value.isoformat() if cell.is_date else cell.value for cell in page[2]]
    assert shown == [1.2345, True, None, "9223372036854775807", "2026-11-01T01:30:00", "2026-03-08T00:00:00"]
    assert page["A2"].number_format == "0.00"


def test_rows_that_overflow_a_sheet_go_on_under_the_same_heading(monkeypatch):
    monkeypatch.setattr(writing, "SHEET_ROWS", 3)
    book = workbook(Sheet("a/b", [["n"], [1], [2], [3], [4]]))
    assert {page.title: [row[0] for row in page.values] for page in book} == {"a b": ["n", 1, 2], "a b 2": ["n", 3, 4]}


def test_an_abandoned_workbook_leaves_no_file(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    chunks = xlsx_chunks(Sheet("A", ([number] for number in range(10**9))))
    next(chunks)
    assert list(tmp_path.iterdir())
    chunks.close()
    assert not list(tmp_path.iterdir())
