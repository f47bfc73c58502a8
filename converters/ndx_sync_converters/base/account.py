"""What a conversion took in, left out and corrected."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hdmf.common import DynamicTable, VectorData

from ndx_sync.errors import warn
from ndx_sync.store.digest import sha256_of
from ndx_sync.support.parallel import default_jobs, thread_map
from ndx_sync.support.progress import progress

_HEADINGS = {
    "included": "Converted",
    "left out": "Left out",
    "corrected": "Corrected",
    "checked": "Checked",
    "warning": "Warnings",
}
_MOST_SUBJECTS_NAMED = 4
_MOST_LEFT_OUT_NAMED = 40


@dataclass
class Account:
    """``entries`` are (kind, subject, detail). They are stored in the file, so they name no folder."""

    entries: list[tuple[str, str, str]] = field(default_factory=list)
    gaps: list[tuple[str, float, float]] = field(default_factory=list)
    sources: dict[Path, str] = field(default_factory=dict)
    outputs: list[Path] = field(default_factory=list)
    preview: list[str] = field(default_factory=list)

    def included(self, subject: str, detail: str) -> None:
        self._add("included", subject, detail)

    def left_out(self, subject: str, why: str) -> None:
        self._add("left out", subject, why)

    def corrected(self, subject: str, how: str) -> None:
        self._add("corrected", subject, how)

    def checked(self, subject: str, finding: str) -> None:
        self._add("checked", subject, finding)

    def warn(self, subjects: str | Sequence[str], detail: str) -> None:
        subject = subjects if isinstance(subjects, str) else some_of(subjects)
        if subject and self._add("warning", subject, detail):
            warn(f"{subject}: {detail}")

    def source(self, path: Path, name: str | None = None) -> None:
        self.sources[path] = name or path.name

    def _add(self, *entry: str) -> bool:
        kind, subject, detail = entry
        new = (kind, subject, detail) not in self.entries
        if new:
            self.entries.append((kind, subject, detail))
        return new

    def subjects_by_detail(self, kind: str) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for _, subject, detail in (entry for entry in self.entries if entry[0] == kind):
            alike.setdefault(detail, []).append(subject)
        return alike

    def __str__(self) -> str:
        lines = [f"Wrote {path}" for path in self.outputs]
        for kind, heading in (_HEADINGS | ({"included": "To convert"} if self.preview else {})).items():
            alike = self.subjects_by_detail(kind)
            most = _MOST_LEFT_OUT_NAMED if kind == "left out" else _MOST_SUBJECTS_NAMED
            lines += [heading] * bool(alike) + [
                f"  {some_of(names, most)}: {detail}" for detail, names in alike.items()
            ]
        return "\n".join([*lines, *self.preview])

    def without_warnings(self) -> str:
        """For a command, which has printed them as they came."""
        return str(replace(self, entries=[entry for entry in self.entries if entry[0] != "warning"]))

    def source_rows(self) -> list[tuple[str, int, str]]:
        digests = progress(thread_map(sha256_of, self.sources, default_jobs()), "Checksums", len(self.sources))
        pairs = zip(self.sources.items(), digests, strict=True)
        return sorted((name, path.stat().st_size, digest) for (path, name), digest in pairs)

    def tables(self, source_rows: Sequence[tuple[str, int, str]]) -> list[Any]:
        tables = [
            _table(
                "source_files",
                "The files that were converted.",
                {"file_name": "Name of the file.", "size": "Size in bytes.", "sha256": "SHA-256, in hexadecimal."},
                source_rows,
            ),
            _table(
                "account",
                "What was converted, left out and corrected.",
                {
                    "kind": "included, left out, corrected, checked or warning.",
                    "subject": "File or object.",
                    "detail": "What.",
                },
                self.entries,
            ),
            _table(
                "gaps",
                "Where continuous series have no samples.",
                {"series": "Name of the series.", "start_time": "In seconds.", "stop_time": "In seconds."},
                self.gaps,
            ),
        ]
        return [table for table in tables if table is not None]


def some_of(names: Iterable[str], most: int = _MOST_SUBJECTS_NAMED) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def _table(name: str, description: str, columns: Mapping[str, str], rows: Sequence[tuple[Any, ...]]) -> Any:
    if not rows:
        return None
    vectors = [
        VectorData(name=column, description=meaning, data=[row[index] for row in rows])
        for index, (column, meaning) in enumerate(columns.items())
    ]
    return DynamicTable(name=name, description=description, columns=vectors)
