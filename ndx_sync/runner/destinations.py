"""Where results go: into the file, into a copy of it, or into a file of their own."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from ndx_sync.errors import InputError
from ndx_sync.store.reading.opening import require_nwb
from ndx_sync.store.reading.results_file import is_of, require_same_tables, source_record
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.results.result import Result
from ndx_sync.store.writing.links import require_movable
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.skeleton import skeleton_of
from ndx_sync.store.writing.update import Update, require_own_tables
from ndx_sync.store.writing.writer import check_writable, reserved_draft
from ndx_sync.support.addresses import Address, is_url, name_of, shown
from ndx_sync.support.files import require_closed

Compute = Callable[..., tuple[dict[str, Result], dict[str, str]]]


def store_within(path: Path, target: Path, compute: Compute, jobs: int) -> tuple[Path, dict[str, str]]:
    if not path.is_file() or path.suffix.lower() != ".nwb":
        require_nwb(path)
    check_writable(target, overwrite=True)
    # Held from reading to writing, so that a second run starts from this one's results.
    with locked(target):
        require_closed(target)
        base = _continue_from(path, target)
        with reserved_draft(target, overwrite=True, start_from=base) as draft:
            with open_source(base, jobs) as source:
                _require_data(source)
                require_own_tables(base, source)
                if base.resolve().parent != target.resolve().parent:
                    require_movable(base)
                results, statuses = compute(source, before_work=draft.begin_copy)
                update = Update(source, results)
            if results or base != target:
                update.write_to(draft)
    return target, statuses


def store_apart(
    addresses: Sequence[str], output: Address | None, compute: Compute, jobs: int
) -> tuple[Path, dict[str, str]]:
    if output is None or is_url(output):
        cause = "the results need a file of their own, on a disk"
        raise InputError(cause, file=shown(addresses[0]), remedy="Add -o RESULTS.nwb.")
    target = Path(output)
    check_writable(target, overwrite=True)
    with locked(target):
        require_closed(target)
        with ExitStack() as stack:
            earlier = stack.enter_context(open_source(target)) if target.exists() else None
            source = stack.enter_context(open_source(addresses[0], jobs, addresses[1:]))
            _require_data(source)
            if earlier is None:
                source.keep_results_in(skeleton_of(source))
            elif is_of(earlier, source):
                require_same_tables(earlier, source)
                source.keep_results_in(earlier.nwb, earlier)
            else:
                cause = f"the output exists, and is not a file of results of {name_of(addresses[0])}"
                raise InputError(cause, file=target, remedy="Choose another output, or remove this one.")
            results, statuses = compute(source)
            update = Update(source, results)
        if results:
            update.write(target)
    return target, statuses


def _require_data(source: Source) -> None:
    for file in source.files.all:
        if (record := source_record(file.nwb)) is not None:
            first, *others = (f'"{address}"' for address in record.addresses)
            command = " --with ".join(filter(None, [f"ndx-sync analyze {first}", " ".join(others)]))
            remedy = f'To add to it, analyse its source: {command} --results-only -o "{shown(file.address)}"'
            raise InputError("this file holds results alone", file=shown(file.address), remedy=remedy)


def _continue_from(path: Path, target: Path) -> Path:
    """The file to add to: an output that an earlier run made from ``path`` keeps its results."""
    if not target.exists():
        return path
    if not target.samefile(path):
        with open_source(path) as original, open_source(target) as copy:
            related = original.files.all[0].identity == copy.files.all[0].identity
        if not related or path.stat().st_mtime > target.stat().st_mtime:
            raise InputError(
                f"the output exists, and was not made from {path.name} as it is now",
                file=target,
                remedy="Choose another output, or remove this one.",
            )
    return target
