"""Reading and writing `.xlsx`."""

import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from studyapp.errors import InputError
from studyapp.system.files import replacing, writing_to
from studyapp.tables.formats.formulas import guarded
from studyapp.tables.formats.grid import MAX_CELLS, Grid, Row, too_large

MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit


def read_workbook(data: bytes, path: Path) -> list[Grid]:
    """Each visible sheet. A formula is never evaluated: the value that was saved with it is read."""
    with _explained(path):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at the size that a member states, so a false one gains nothing.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES // 10**6} MB"
                raise InputError(f"{path} unpacks to over {limit}, the limit for a workbook. Save the table as CSV.")
            for name in archive.namelist():
                with archive.open(name) as member:
                    if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in member.read(4096).replace(b"\0", b""):
                        raise ValueError("XML entities can unpack without limit, and no spreadsheet writes them")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [_grid(sheet, path) for sheet in book.worksheets if sheet.sheet_state == "visible"]


def write_workbook(path: Path, rows: Iterable[Sequence[str | int | float | None]]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"
    with writing_to(Path(tempfile.gettempdir())):  # where openpyxl keeps the rows meanwhile
        try:
            for number, row in enumerate(rows, 1):
                if number > MAX_SHEET_ROWS:
                    raise too_many_rows(path)
                sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
        except BaseException:
            with suppress(Exception):
                sheet.close()
            raise
        book.save(packed := io.BytesIO())  # it leaves a file open if the disk fills under it
    with replacing(path) as partial:
        partial.write_bytes(packed.getbuffer())


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: a sheet holds {MAX_SHEET_ROWS:,} rows, and there are more. Write a .csv.")


def _text_cell(sheet: Any, text: str) -> Any:
    text = ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text)
    # The cell's type keeps it text. The guard is only for what reading would otherwise take for one.
    cell = WriteOnlyCell(sheet, guarded(text) if text.startswith(("'", '="')) else text)
    cell.data_type = "s"
    return cell


def _grid(sheet: Any, path: Path) -> Grid:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short

    def rows() -> Iterator[Row]:
        count = 0
        with _explained(path):
            for number, cells in enumerate(sheet.iter_rows(), 1):
                if number > MAX_SHEET_ROWS:
                    raise ValueError("more rows than a sheet can hold")
                if (count := count + len(cells)) > MAX_CELLS:
                    raise too_large(str(path))
                yield number, [_text(cell) for cell in cells]

    source = f"{path}, sheet {sheet.title!r}"
    return Grid(source, "row", None, lambda after: (r for r in rows() if r[0] > after), rows, sheet.title)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # 7, shown as 007
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.") from error
