"""From a text file or a workbook to rows of cells, and finding the header among them."""

import csv
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.text import read_text
from ndx_sync_converters.tables.numbers import looks_numeric

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 500
HEADER_WITHIN = 50


def column_name(cell: Any) -> tuple[str, str]:
    """'Start Time (ms)' gives ('start_time', 'ms')."""
    text = str(cell).casefold().lstrip("# ")
    unit = re.search(r"[(\[]([^()\[\]]*)[)\]]$", text)
    name = re.sub(r"\W+", "_", text[: unit.start()] if unit else text).strip("_")
    return name or "column", unit[1].strip() if unit else ""


Rows = list[tuple[int, list[Any]]]


def header_row(rows: Rows, required: Collection[str]) -> int | None:
    top = [[column_name(cell)[0] for cell in cells if cell != ""] for _, cells in rows[:HEADER_WITHIN]]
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


def text_rows(path: Path, encoding: str | None, required: Collection[str]) -> tuple[Rows, str]:
    """The rows, and their delimiter."""
    text = read_text(path, max_bytes=MAX_BYTES, encoding=encoding)
    hint = re.match(r'"?sep=(.)"?\n', text)
    if hint:
        text = text[hint.end() - 1 :]
    lines = text.split("\n")

    def split(part: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader((f"{line}\n" for line in part), delimiter=delimiter, skipinitialspace=True)
        return ((reader.line_num, row) for row in reader)

    def fit(delimiter: str) -> tuple[bool, int, int]:
        rows = _tidy(path, split(lines[:200], delimiter))
        at = header_row(rows, required)
        if at is None:
            names = likeliest_header(rows, required)
            return False, len(set(names) & set(required)), len(names)
        width = len(rows[at][1])
        header_is_text = not any(looks_numeric(cell) for cell in rows[at][1])
        return True, header_is_text and width > 1, -at

    try:
        delimiter = hint[1] if hint else max("\t;,|", key=fit)
        # A quote that is never closed takes in the added line too.
        records = list(split([*lines, ""], delimiter))
    except csv.Error as error:
        raise InputError(f"the table cannot be read ({error})", file=path, remedy="Check its quotes.") from None
    for (before, _), (last, _) in pairwise([(0, []), *records]):
        own = [line for line in lines[before:last] if line.strip()]
        if len(own) > 1 and (last > len(lines) or _are_rows(own, delimiter)):
            raise InputError(
                "a quote is not closed, and takes in the lines after it",
                file=path,
                place=f"line {before + 1}",
                remedy='Close it, or remove it. A quote within a text is written twice: "".',
            )
    return _tidy(path, records), delimiter


def workbook_rows(path: Path, sheet: str | None) -> Rows:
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


def _are_rows(lines: list[str], delimiter: str) -> bool:
    """Whether the lines of one record are rows between two stray quotes, and not a remark with line breaks."""
    parts = [line.split(delimiter) for line in lines]
    first, *others = (
        re.sub(r"[\d.,]+", "0", cells[0].strip()) for cells in parts if len(cells) > 1 or cells is parts[0]
    )
    # A row has a number where the first one has, as the times are.
    numeric = [at for at, cell in enumerate(parts[0]) if looks_numeric(cell.strip())]
    alike = any(all(at < len(cells) and looks_numeric(cells[at].strip()) for at in numeric) for cells in parts[1:])
    return (bool(numeric) and alike and len(parts[0]) > 1) or ("0" in first and first in others)


def likeliest_header(rows: Rows, required: Collection[str]) -> list[str]:
    top = [[column_name(cell)[0] for cell in cells] for _, cells in rows[:HEADER_WITHIN]]
    return max(top, key=lambda names: (len(set(names) & set(required)), len(names)), default=[])
