"""Recordings between which the acquisition clock began again, as it does when the hardware is restarted."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations
from pathlib import Path

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.records import RecordFile

_SECOND = 1_000_000


@dataclass
class _Run:
    """``first`` and ``last`` are on its own clock. ``marks`` are the folders and name endings of its files."""

    opened: datetime
    first: int
    last: int
    marks: set[tuple[int | None, str]]
    shift: int = 0


class Runs:
    """Only the headers' dates tell how far apart two runs were, so the pause between them is known to about a
    second."""

    def __init__(self, files: Sequence[RecordFile], index_of: Callable[[Path], int | None], account: Account) -> None:
        self._index_of = index_of
        self._runs: list[_Run] = []
        for file in self._telling_files(files):
            assert file.header.opened is not None
            times = file.columns("time")[0]
            times = times[file.sound_times(times, Account())].astype(np.int64)
            if not len(times):
                continue
            run = _Run(file.header.opened, int(times[0]), int(times[-1]), {self._mark(file.path)})
            before = self._runs[-1] if self._runs else None
            if before and not (run.opened > before.opened and before.first != run.first < before.last - _SECOND):
                before.last, before.marks = max(before.last, run.last), before.marks | run.marks
                continue
            if before:
                apart = round((run.opened - before.opened).total_seconds() * _SECOND)
                run.shift = before.shift + max(before.first + apart, before.last + _SECOND) - run.first
                account.warn(
                    file.path.name,
                    f"it was opened at {run.opened:%H:%M:%S}, but its clock had started again. The times of this run "
                    "are "
                    f"moved by {run.shift / _SECOND:,.0f} s, so the pause before it is only as exact as the headers' "
                    "dates.",
                )
            self._runs.append(run)

    def _telling_files(self, files: Sequence[RecordFile]) -> list[RecordFile]:
        """One entity's, in the order of their dates. A sorter dates its copy of a spike file anew, so those come
        last."""
        for suffix in (".ncs", ".nev", ".nvt", ".ntt", ".nst", ".nse"):
            by_entity: dict[str, dict[tuple[int | None, str], RecordFile]] = {}
            for file in (file for file in files if file.path.suffix.lower() == suffix and file.header.opened):
                by_entity.setdefault(file.entity, {}).setdefault(self._mark(file.path), file)
            own = max(by_entity.values(), key=len, default={})
            if len(own) > 1:
                marks = sorted(own, key=lambda mark: (own[mark].header.opened or datetime.min, mark[1]))
                # Cheetah numbers a folder's files in order; dates that disagree have met the end of summer time.
                is_ordered = all(a[1] < b[1] for a, b in combinations(marks, 2) if a[0] == b[0])
                return [own[mark] for mark in marks] if is_ordered else []
        return []

    def _mark(self, path: Path) -> tuple[int | None, str]:
        ending = re.search(r"_\d{4}(?=$|[_-])", path.stem)
        return self._index_of(path), ending[0] if ending else ""

    @property
    def has_restarted(self) -> bool:
        return len(self._runs) > 1

    def shift_of(self, file: RecordFile) -> int:
        if not self.has_restarted:
            return 0
        if len(runs := self._runs_at(file.path)) == 1:
            return runs[0].shift
        if not file.header.opened:
            raise _which_run(file.path)
        return min(runs or self._runs, key=lambda run: abs(run.opened - (file.header.opened or run.opened))).shift

    def _runs_at(self, path: Path) -> list[_Run]:
        mark = self._mark(path)
        in_folder = [run for run in self._runs if any(own[0] == mark[0] for own in run.marks)]
        return [run for run in in_folder if mark in run.marks] or in_folder

    def shifted(self, clock: Floats, path: Path) -> Floats:
        """Of a file that has no date. Its times must lie in one run, or else its place or name must say which."""
        if not self.has_restarted or not len(clock):
            return clock
        fitting = [
            run
            for run in self._runs
            if np.mean((clock >= run.first - _SECOND) & (clock <= run.last + 2 * _SECOND)) > 0.5
        ]
        if len(fitting) > 1:
            fitting = [run for run in fitting if run in self._runs_at(path)]
            if len(fitting) != 1:
                raise _which_run(path)
        return clock + (fitting[0].shift if fitting else 0)


def _which_run(path: Path) -> InputError:
    cause = "the clock was restarted in this session, and nothing says of which run this file is"
    return InputError(
        cause, file=path, remedy="Put each run in a folder of its own, and list those as `neuralynx.folder`."
    )
