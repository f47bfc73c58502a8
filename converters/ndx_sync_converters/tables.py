"""Tables as people save them: CSV, TSV or xlsx, in any encoding, with titles, blank rows and decimal commas."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.text import read_text
from ndx_sync.support.yaml_input import StrictModel
from ndx_sync_converters.context import Context

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 500
_HEADER_WITHIN = 50
_MISSING = {"", "nan", "na", "n/a", "#n/a"}
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "min": 60.0}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class TableOptions(StrictModel):
    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    time_unit: Literal["s", "ms", "us"] | None = None
    clock: Literal["session", "acquisition"] = "session"


@dataclass(frozen=True)
class Table:
    """Cells by column name (lower case, with underscores), as text or, from a workbook, as numbers."""

    path: Path
    columns: dict[str, list[Any]]
    units: dict[str, str]
    lines: list[int]
    options: TableOptions

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, file=self.path, place=f"line {self.lines[row]}", remedy=remedy)

    def texts(self, name: str) -> list[str]:
        return [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in self.columns[name]]

    def values(self, name: str) -> Array:
        """Numbers if every cell is one or is empty, truth values if all are, and otherwise text."""
        cells = self.texts(name)
        if all(cell.casefold() in ("true", "false") for cell in cells):
            return np.array([cell.casefold() == "true" for cell in cells])
        filled = [cell for cell in cells if cell.casefold() not in _MISSING]
        if not filled or not all(_looks_numeric(cell) and not re.match(r"0\d", cell) for cell in filled):
            return np.array(cells, dtype=object)
        numbers = self.numbers(name)
        return numbers.astype(np.int64) if all(re.fullmatch(r"[-+]?\d{1,15}", cell) for cell in cells) else numbers

    def numbers(self, name: str) -> Floats:
        mark = self._decimal_mark()
        return np.array([self._number(name, row, mark) for row in range(len(self))], dtype=np.float64)

    def times(self, name: str, origin: int | None) -> Floats:
        """Seconds on the session's clock."""
        stated = self.units.get(name)
        unit = stated or self.options.time_unit or "s"
        if unit not in _SECONDS_PER or _SECONDS_PER[unit] != _SECONDS_PER[self.options.time_unit or unit]:
            raise InputError(
                f"the header gives '{name}' in '{unit}', which is unknown or contradicts `time_unit`",
                file=self.path,
                remedy="Give the times in s, ms or us, and say so once.",
            )
        if self.options.clock == "session":
            return self.numbers(name) * _SECONDS_PER[unit]
        if origin is None:
            raise InputError("only Neuralynx files have an acquisition clock", remedy="Remove `clock: acquisition`.")
        return (self.numbers(name) * (_SECONDS_PER[unit] * 1e6) - origin) / 1e6

    def _decimal_mark(self) -> str | None:
        if self.options.decimal:
            return self.options.decimal
        cells = (cell for column in self.columns.values() for cell in column if isinstance(cell, str))
        marks = {mark for cell in cells if _looks_numeric(cell) and (mark := _sure_decimal_mark(cell))}
        return marks.pop() if len(marks) == 1 else "both" if marks else None

    def _number(self, name: str, row: int, mark: str | None) -> float:
        cell = self.columns[name][row]
        if isinstance(cell, float):
            return cell
        if cell.casefold() in _MISSING:
            return math.nan
        text = _without_spaces(cell)
        if not _looks_numeric(text):
            raise self.error(row, f"'{cell}' in '{name}' is not a number", "Write a plain number, such as 12.5.")
        if mark == "both" or (mark is None and "," in text):
            mark = _sure_decimal_mark(text)
            if mark is None and re.search("[.,]", text):
                raise self.error(
                    row,
                    f"'{cell}' may have a decimal mark or a thousands separator",
                    "Set `decimal: ','` or `decimal: '.'` beside `file`.",
                )
        if mark and _sure_decimal_mark(text) not in (None, mark):
            raise self.error(row, f"'{cell}' does not use '{mark}' as its decimal mark", "Correct it, or `decimal`.")
        return float(text.replace(".", "").replace(",", ".") if mark == "," else text.replace(",", ""))


def _without_spaces(cell: str) -> str:
    return re.sub(r"(?<=\d)[ '\u00a0\u202f](?=\d{3}\b)", "", cell).replace("\u2212", "-")


def _looks_numeric(cell: str) -> bool:
    text = _without_spaces(cell)
    grouped = r"[-+]?\d{1,3}((,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?)"
    return bool(_NUMBER.fullmatch(text.replace(",", ".")) or re.fullmatch(grouped, text, re.ASCII))


def _sure_decimal_mark(cell: str) -> str | None:
    marks = re.findall("[.,]", cell)
    if not marks or _COULD_BE_THOUSANDS.fullmatch(cell):
        return None
    return str(marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]])


def read_table(options: TableOptions, context: Context, required: Collection[str] = ()) -> Table:
    """The header is the first line that has the ``required`` columns, or else the first of full width."""
    path = context.path(options.file or "")
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError("this kind of workbook cannot be read", file=path, remedy="Save it as .xlsx or .csv.")
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    rows = _workbook_rows(path, options.sheet) if is_workbook else _text_rows(path, options.encoding, required)
    context.account.source(path)
    if not rows:
        raise InputError("the table is empty", file=path, remedy="Give a header, and a line for each row.")
    at = _header_row(rows, required)
    if at is None:
        widest = max(rows[:_HEADER_WITHIN], key=lambda row: len(row[1]), default=(0, []))[1]
        found = [_column_name(cell)[0] for cell in widest]
        missing = next((name for name in required if name not in found), "any name")
        raise InputError(f"no header has the column '{missing}'", file=path, remedy=did_you_mean(missing, found))
    header, body = rows[at][1], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    named = {index: _column_name(cell) for index, cell in enumerate(header) if cell != ""}
    for line, cells in body:
        if len(cells) > len(header):
            raise InputError(
                f"this line has {len(cells)} cells, and the header {len(header)}",
                file=path,
                place=f"line {line}",
                remedy="Name every column. With decimal commas, separate the cells by semicolons.",
            )
    names = [name for name, _ in named.values()]
    if not body or len(set(names)) < len(names):
        cause = "two columns have the same name" if body else "the table has no rows"
        raise InputError(cause, file=path, place=f"line {rows[at][0]}", remedy="Correct the table.")
    columns = {name: [(*cells, *[""] * len(header))[index] for _, cells in body] for index, (name, _) in named.items()}
    units = {name: unit for name, unit in named.values() if unit}
    return Table(path, columns, units, [line for line, _ in body], options)


def _column_name(cell: Any) -> tuple[str, str]:
    """'Start Time (ms)' gives ('start_time', 'ms')."""
    text = str(cell).casefold().lstrip("# ")
    unit = re.search(r"[(\[]([^()\[\]]*)[)\]]$", text)
    name = re.sub(r"\W+", "_", text[: unit.start()] if unit else text).strip("_")
    return name or "column", unit[1].strip() if unit else ""


Rows = list[tuple[int, list[Any]]]


def _header_row(rows: Rows, required: Collection[str]) -> int | None:
    top = [[_column_name(cell)[0] for cell in cells if cell != ""] for _, cells in rows[:_HEADER_WITHIN]]
    width = 0 if required else max(map(len, top), default=0)
    return next((at for at, names in enumerate(top) if set(required) <= set(names) and len(names) >= width), None)


def _tidy(path: Path, rows: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
    kept = []
    for line, row in rows:
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((line, cells))
        if len(kept) > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise InputError(
                f"the table has over {MAX_ROWS:,} rows or {MAX_COLUMNS} columns", file=path, remedy="Check the file."
            )
    return kept


def _cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip().strip("\u200b\ufeff")


def _text_rows(path: Path, encoding: str | None, required: Collection[str]) -> Rows:
    text = read_text(path, max_bytes=MAX_BYTES, encoding=encoding)
    hint = re.match(r'"?sep=(.)"?\n', text)
    if hint:
        text = text[hint.end() - 1 :]

    def split(part: str, delimiter: str) -> Rows:
        reader = csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=True)
        return _tidy(path, ((reader.line_num, row) for row in reader))

    def fit(delimiter: str) -> tuple[bool, bool, int]:
        rows = split("\n".join(text.split("\n", 200)[:200]), delimiter)
        at = _header_row(rows, required)
        if at is None:
            return False, False, 0
        width = len(rows[at][1])
        header_is_text = not any(_looks_numeric(cell) for cell in rows[at][1])
        return True, header_is_text and width > 1, -at

    try:
        return split(text, hint[1] if hint else max("\t;,|", key=fit))
    except csv.Error as error:
        raise InputError(f"the table cannot be read ({error})", file=path, remedy="Check its quotes.") from None


def _workbook_rows(path: Path, sheet: str | None) -> Rows:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError("the workbook is too large", file=path, remedy="Save the one sheet as .csv.")
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        try:
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state wrong ones
            pages = {p.title: _tidy(path, enumerate(p.iter_rows(values_only=True), 1)) for p in book.worksheets}
        finally:
            book.close()
    except InputError:
        raise
    except Exception as error:
        remedy = "Check the path, close it in Excel, or save it again as .xlsx or .csv."
        raise InputError(f"the workbook cannot be read ({error})", file=path, remedy=remedy) from None
    filled = [title for title, rows in pages.items() if rows]
    if sheet is None and len(filled) == 1:
        return pages[filled[0]]
    if sheet not in filled:
        cause = f"there is no filled sheet '{sheet}'" if sheet else f"{len(filled)} sheets are filled"
        raise InputError(cause, file=path, remedy="Set `sheet` beside `file`. " + did_you_mean(sheet or "", filled))
    return pages[sheet]
