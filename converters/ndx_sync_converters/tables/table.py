"""A table's columns, as text, numbers or times."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array, Floats
from ndx_sync.support.names import did_you_mean
from ndx_sync.support.truths import flag_of, truth_of
from ndx_sync.support.yaml_input import StrictModel
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.tables.numbers import could_be_thousands, looks_numeric, sure_decimal_mark, without_spaces
from ndx_sync_converters.tables.rows import (
    column_name,
    header_row,
    likeliest_header,
    text_rows,
    workbook_rows,
)
from ndx_sync_converters.tables.sync import ClockFit, fit_clock

_MISSING = {"", "nan", "na", "n/a", "#n/a"}
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "min": 60.0}
_TIME_NAME = re.compile(r"(^|_)(times?|timestamp|onset|offset|on|off|start|stop|end|t)($|_)")


class SyncClock(StrictModel):
    """The table's ``column`` holds the times of the ``event``, on the table's own clock."""

    event: str
    column: str


class TableOptions(StrictModel):
    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    time_unit: Literal["s", "ms", "us"] | None = None
    clock: Literal["session", "acquisition"] | SyncClock = "session"


@dataclass(frozen=True)
class Table:
    """Cells by column name (lower case, with underscores), as text or, from a workbook, as numbers."""

    path: Path
    columns: dict[str, list[Any]]
    units: dict[str, str]
    lines: list[int]
    options: TableOptions
    delimiter: str
    account: Account
    _fits: list[ClockFit] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, file=self.path, place=f"line {self.lines[row]}", remedy=remedy)

    def texts(self, name: str) -> list[str]:
        return [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in self.columns[name]]

    def values(self, name: str) -> Array:
        """Numbers if every cell is one or is empty, truth values if all are, and otherwise text."""
        cells = self.texts(name)
        if name == "is_excluded":
            return self._flags(name)
        if all(truth_of(cell) is not None for cell in cells):
            return np.array([truth_of(cell) for cell in cells])
        filled = [cell for cell in cells if cell.casefold() not in _MISSING]
        if not filled or not all(looks_numeric(cell) and not re.match(r"0\d", cell) for cell in filled):
            return np.array(cells, dtype=object)
        numbers = self.numbers(name)
        return numbers.astype(np.int64) if all(re.fullmatch(r"[-+]?\d{1,15}", cell) for cell in cells) else numbers

    def _flags(self, name: str) -> Array:
        cells = self.texts(name)
        for row in (row for row, cell in enumerate(cells) if flag_of(cell) is None):
            raise self.error(row, f"'{cells[row]}' in '{name}' is neither true nor false", "Write true or false.")
        return np.array([flag_of(cell) for cell in cells])

    def numbers(self, name: str, *, counts_thousands: bool = False) -> Floats:
        """With ``counts_thousands`` the values are likely to be large, as milliseconds are."""
        if self._decimal_mark is None and self.delimiter != ",":
            self._doubt_dots(name, counts_thousands)
        return np.array([self._number(name, row, self._decimal_mark) for row in range(len(self))], dtype=np.float64)

    def _doubt_dots(self, name: str, counts_thousands: bool) -> None:
        """No cell of the table shows which mark is decimal, and 2.500 is 2500 in much of the world."""
        cells = self.columns[name]
        row = next(
            (at for at, c in enumerate(cells) if isinstance(c, str) and "." in c and could_be_thousands(c)), None
        )
        if row is None:
            return
        if counts_thousands:
            raise self._ambiguous(row, cells[row])
        # Whoever writes three decimals writes them everywhere.
        if self.delimiter == ";" or any(str(cell).isdigit() and int(cell) for cell in cells):
            self.account.warn(
                self.path.name, "its dots are read as decimal marks. If they mark thousands, set `decimal: ','`."
            )

    def _ambiguous(self, row: int, cell: str) -> InputError:
        remedy = "Set `decimal: ','` or `decimal: '.'` beside `file`."
        return self.error(row, f"'{cell}' may have a decimal mark or a thousands separator", remedy)

    def require_alike_units(self, names: Collection[str]) -> None:
        """A unit in one header may be meant for the others too."""
        bare = [name for name in names if name not in self.units]
        for name in (name for name in names if _SECONDS_PER.get(self.units.get(name, "s"), 1) != 1):
            if bare and not self.options.time_unit:
                raise InputError(
                    f"the header gives '{name}' in {self.units[name]}, and '{bare[0]}' without a unit",
                    file=self.path,
                    remedy="Give both their unit, or set `time_unit`.",
                )

    def times(self, name: str, context: Context) -> Floats:
        """Seconds on the session's clock."""
        if isinstance(self.options.clock, SyncClock):
            return self._fit(self.options.clock, context)(self._in_units(name, 1))
        if self.options.clock == "session":
            return self._in_units(name, 1)
        if context.origin is None:
            raise InputError("only Neuralynx files have an acquisition clock", remedy="Remove `clock: acquisition`.")
        if context.has_restarted:
            remedy = "Fit the table's times to an event, with `clock: {event: NAME, column: NAME}`."
            raise InputError(
                "the acquisition clock was restarted, so it gives no one time", file=self.path, remedy=remedy
            )
        return (self._in_units(name, 1e6) - context.origin) / 1e6

    def lengths(self, name: str) -> Floats:
        """Seconds, on no clock."""
        return self._in_units(name, 1)

    def _fit(self, clock: SyncClock, context: Context) -> ClockFit:
        if not self._fits:
            name = column_name(clock.column)[0]
            if name not in self.columns:
                raise InputError(f"it has no column '{name}'", file=self.path, remedy=did_you_mean(name, self.columns))
            if context.event_times is None:
                raise InputError("there are no events to fit its clock to", file=self.path, remedy="Remove `clock`.")
            logged, recorded = self._in_units(name, 1), context.event_times(clock.event)
            logged = np.unique(logged[np.isfinite(logged)])
            try:
                fit, is_doubtful = fit_clock(logged, recorded)
            except InputError as error:
                raise error.located(file=self.path) from None
            self._fits.append(fit)
            self.account.corrected(
                self.path.name,
                f"its clock is fitted to '{clock.event}' on {len(fit.rows)} pulses (of {len(logged)} logged and "
                f"{len(recorded)} recorded): offset {fit(logged[:1])[0] - logged[0]:+.4f} s, drift "
                f"{fit.drift * 1e6:+.1f} "
                f"ppm, residual {fit.residual * 1e3:.2f} ms (largest {np.abs(fit.errors).max() * 1e3:.2f})",
            )
            if is_doubtful:
                self.account.warn(
                    self.path.name,
                    "its sync pulses are evenly spaced, so only the first and last decide which is which.",
                )
        return self._fits[0]

    def with_clock_times(self, columns: dict[str, Array], intervals: Floats, context: Context) -> dict[str, Array]:
        """On a fitted clock, further columns that then fall near their row's interval are times too, and are moved."""
        if not isinstance(self.options.clock, SyncClock):
            return columns
        reach, moved = max(float(np.median(np.abs(np.diff(intervals[:, 0], append=intervals[-1, 1])))), 1.0), {}
        for name, values in columns.items():
            is_named = (
                name in self.units or name == column_name(self.options.clock.column)[0] or _TIME_NAME.search(name)
            )
            if is_named and values.dtype.kind in "if" and self.units.get(name, "s") in _SECONDS_PER:
                times = self.times(name, context)
                is_near = (times >= intervals[:, 0] - reach) & (times <= intervals[:, 1] + reach)
                if is_near.any() and is_near.sum() >= 0.9 * np.isfinite(times).sum():
                    moved[name] = times
                    self.account.corrected(
                        self.path.name, f"'{name}' holds times too, which are put on the session's clock"
                    )
        return columns | moved

    def _in_units(self, name: str, per_second: float) -> Floats:
        stated = self.units.get(name)
        unit = stated or self.options.time_unit or "s"
        if unit not in _SECONDS_PER or _SECONDS_PER[unit] != _SECONDS_PER[self.options.time_unit or unit]:
            raise InputError(
                f"the header gives '{name}' in '{unit}', which is unknown or contradicts `time_unit`",
                file=self.path,
                remedy="Give the times in s, ms or us, and say so once.",
            )
        return self.numbers(name, counts_thousands=_SECONDS_PER[unit] < 1) * (_SECONDS_PER[unit] * per_second)

    @cached_property
    def _decimal_mark(self) -> str | None:
        if self.options.decimal:
            return self.options.decimal
        cells = (cell for column in self.columns.values() for cell in column if isinstance(cell, str))
        marks = {mark for cell in cells if looks_numeric(cell) and (mark := sure_decimal_mark(cell))}
        return marks.pop() if len(marks) == 1 else "both" if marks else None

    def _number(self, name: str, row: int, mark: str | None) -> float:
        cell = self.columns[name][row]
        if isinstance(cell, float):
            return cell
        if cell.casefold() in _MISSING:
            return math.nan
        text = without_spaces(cell)
        if not looks_numeric(text):
            raise self.error(row, f"'{cell}' in '{name}' is not a number", "Write a plain number, such as 12.5.")
        if mark == "both" or (mark is None and "," in text):
            mark = sure_decimal_mark(text)
            if mark is None and re.search("[.,]", text):
                raise self._ambiguous(row, cell)
        if mark and sure_decimal_mark(text) not in (None, mark):
            raise self.error(row, f"'{cell}' does not use '{mark}' as its decimal mark", "Correct it, or `decimal`.")
        return float(text.replace(".", "").replace(",", ".") if mark == "," else text.replace(",", ""))


def read_table(options: TableOptions, context: Context, required: Collection[str] = ()) -> Table:
    """The header is the first line that has the ``required`` columns, or else the first of full width."""
    path = context.path(options.file or "")
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError("this kind of workbook cannot be read", file=path, remedy="Save it as .xlsx or .csv.")
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    rows, delimiter = (
        (workbook_rows(path, options.sheet), "") if is_workbook else text_rows(path, options.encoding, required)
    )
    context.account.source(path)
    if not rows:
        raise InputError("the table is empty", file=path, remedy="Give a header, and a line for each row.")
    at = header_row(rows, required)
    if at is None:
        found = likeliest_header(rows, required)
        missing = next((name for name in required if name not in found), "any name")
        raise InputError(f"no header has the column '{missing}'", file=path, remedy=did_you_mean(missing, found))
    header, body = rows[at][1], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    named = {index: column_name(cell) for index, cell in enumerate(header) if cell != ""}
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
    columns = {name: [cells[at] if at < len(cells) else "" for _, cells in body] for at, (name, _) in named.items()}
    units = {name: unit for name, unit in named.values() if unit}
    return Table(path, columns, units, [line for line, _ in body], options, delimiter, context.account)
