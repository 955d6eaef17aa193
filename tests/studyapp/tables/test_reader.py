import math
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from assets.progress import Cancelled
from studyapp.errors import InputError
from studyapp.tables.formats import grid, text, workbook
from studyapp.tables.parsing import body
from studyapp.tables.parsing.reader import read_table
from studyapp.tables.writer import write_table
from tests.support.tables import write_csv, write_lines

NAMES = st.text(st.characters(categories=["L", "N"], max_codepoint=0x24F) | st.sampled_from("=+-@'\",;| <>\n"))
NAMES = NAMES.map(str.strip).filter(bool) | st.sampled_from(["007", "NA", "=1+1", "'=1", "-5", '="7"', "1e5", "#1"])
NUMBERS = st.floats(-1e9, 1e9) | st.just(math.nan)


def numbers(tmp_path, cells, delimiter=";"):
    rows = [["row", "x"], *enumerate(cells)]
    return read_table(write_csv(tmp_path / "t.csv", rows, delimiter), ["x"]).numbers("x").tolist()


@given(
    rows=st.lists(st.tuples(st.sampled_from(["007", "NA", "Zoë", "a;b", 'say "x", y']), NUMBERS), min_size=1),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Score"]], [["Study 4", "made", "on", "Monday"], []], [["sep=;"]]]),
    comma=st.booleans(),
)
def test_every_dialect_gives_the_same_cells(tmp_path_factory, rows, delimiter, encoding, end, title, comma):
    body = [line for name, x in rows for line in ([name, f"{x:.17e}".replace(".", ".,"[comma])], ["", ""])]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    table = read_table(write_csv(path, [*title, [" Subject", "SCORE "], *body], delimiter, encoding, end), ["score"])
    assert table.columns == ("subject", "score")
    assert table.text("subject") == [name for name, _ in rows]
    np.testing.assert_array_equal(table.numbers("score"), [x for _, x in rows])
    assert table.where(len(rows) - 1) == f"{path}, line {len(title) + 2 * len(rows)}"


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@given(rows=st.lists(st.tuples(NAMES, NUMBERS), min_size=1, max_size=5))
@example(rows=[("#1", math.nan), ('="7"', 1.25), ("'=1", -0.5)])
def test_what_is_written_is_read_back_the_same(tmp_path_factory, suffix, rows):
    path = tmp_path_factory.getbasetemp() / f"written{suffix}"
    write_table(path, ["name", "x"], rows)
    table = read_table(path, ["name", "x"])
    assert table.text("name") == [name for name, _ in rows]
    np.testing.assert_allclose(table.numbers("x"), [x for _, x in rows], rtol=1e-9)


@given(st.binary(max_size=40), st.integers(0, 40), st.integers(0, 10))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, junk, at, lost):
    clean = b'name,x\n"a",1.5\nb,2\nc,-3e2\nd,NA\n'
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(clean[:at] + junk + clean[at + lost :])
    try:
        table = read_table(path, ["name", "x"])
        assert len(table.numbers("x")) == len(table.text("name")) == len(table) > 0
    except InputError as error:
        assert str(path) in str(error)


def test_formulas_are_written_as_text_and_negative_numbers_as_numbers(tmp_path):
    rows = [["=1+1", -1.5], ["@sum", np.float32(-2)], ["-x", np.int64(-3)], ["<b>", math.nan], ["\t+1", True]]
    write_table(tmp_path / "t.csv", ["=name", "x"], rows)
    assert (tmp_path / "t.csv").read_bytes() == b"'=name,x\n'=1+1,-1.5\n'@sum,-2\n'-x,-3\n<b>,\n'\t+1,1\n"
    write_table(tmp_path / "t.xlsx", ["name", "x"], rows)
    name, x = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert (name.value, name.data_type, x.value) == ("=1+1", "s", -1.5)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_write_that_stops_leaves_the_old_file(tmp_path, name):
    def rows():
        yield [1]
        raise Cancelled

    (tmp_path / name).write_text("old")
    with pytest.raises(Cancelled):
        write_table(tmp_path / name, ["x"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_numbers_as_people_write_them(tmp_path):
    assert numbers(tmp_path, ["46,259", "50", "−1,5", "1 039,5", "1.039,5", "+,5", "1E2", "４２"]) == [
        *(46.259, 50, -1.5, 1039.5, 1039.5, 0.5, 100, 42)
    ]
    assert numbers(tmp_path, ["46,250", "1,000"], "\t") == [46.25, 1]
    assert numbers(tmp_path, ["1.250", "800", "1,039.5"], ",") == [1.25, 800, 1039.5]
    assert np.isnan(numbers(tmp_path, ["", "NaN", "NA", "n/a", "#N/A", " nan "])).all()


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1", "abc"], ",", "line 3: 'abc' in column 'x' is not a number"),
        (["inf"], ",", "not a number"),
        (["1_000"], ",", "not a number"),
        (["1e999"], ",", "too large"),
        (["1,250"], ",", "could be 1250 or 1.250"),
        (["800", "1,200"], "\t", "line 3: '1,200' in column 'x' could be 1200 or 1.200"),
        (["0,5", "1.234"], ";", "could be 1234 or 1.234"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_line(tmp_path, cells, delimiter, message):
    with pytest.raises(InputError, match=message):
        numbers(tmp_path, cells, delimiter)


def test_leftovers_of_other_programs_are_passed_over(tmp_path):
    lines = ['A "title', ",name,x,", '0,="007",1,', "# a remark", "\ufeff,name,x,", "1, b\u200b"]
    table = read_table(write_lines(tmp_path / "t.csv", *lines), ["name"])
    assert (table.columns, table.text("name"), table.text("x")) == (("name", "x"), ["007", "b"], ["1", ""])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"name,score\n", "no rows"),
        (b"name,scroe\na,1\n", "no column 'score', only 'name', 'scroe'. If 'scroe' is meant"),
        (b"name,score,Score\na,1,2\n", "line 1: two columns are named 'score'"),
        (b"name,score\na,1\nb,1,5\n", "line 3 has more cells"),
        (b'name,score\na,1\n"b,2\nc,3\n', "line 3: a quote"),
        ("name,score\na,1\nИван,2\n".encode("cp1251"), "line 3: the text's encoding is unknown"),
        ("name,score\na,1\n".encode("utf-16")[:-1], "breaks off"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "old or password-protected Excel"),
        (b"PK\x03\x04 and no more", "not an .xlsx workbook"),
        (b"x" * 200_000, "a line of over"),
        (b"name,score" + b",c" * 1000 + b"\n", "1,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.csv", ["name", "score"])


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over 200 MB"):
        read_table(tmp_path / "huge.csv", ["x"])
    (tmp_path / "long.csv").write_bytes(b"x\n" + b"1\n" * (grid.MAX_ROWS + 200))
    with pytest.raises(InputError, match="5,000,000 rows"):
        read_table(tmp_path / "long.csv", ["x"])
    monkeypatch.setattr(body, "MAX_CELLS", 3)
    with pytest.raises(InputError, match="cells"):
        read_table(write_lines(tmp_path / "wide.csv", "x,y", "1,2", "3,4"), ["x"])


def test_a_workbook_gives_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["Pilot"], [], ["Name", "Score"], [7, 1.25], [], [12.0, "2,5"], ["x", "about 3"]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", ["name", "score"])
    assert (table.text("name"), table.text("score")) == (["007", "12", "x"], ["1.25", "2,5", "about 3"])
    with pytest.raises(InputError, match="sheet 'Data', row 7: 'about 3'"):
        table.numbers("score")
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="could both be the table"):
        read_table(tmp_path / "t.xlsx", ["name", "score"])


@pytest.mark.parametrize(
    ("member", "message"),
    [(b" " * 200_000, "unpacks to over"), (b"<!DOCTYPE a []><a/>", "damaged")],
    ids=["big", "dtd"],
)
def test_a_workbook_that_would_unpack_too_far_is_refused(tmp_path, monkeypatch, member, message):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100_000)
    write_table(tmp_path / "t.xlsx", ["x"], [[1]])
    assert len(read_table(tmp_path / "t.xlsx", ["x"])) == 1
    with zipfile.ZipFile(tmp_path / "t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", member)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.xlsx", ["x"])
