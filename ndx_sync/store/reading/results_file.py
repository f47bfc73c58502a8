"""A file of results alone, and the source files that it is of."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.schema import SourceRecord
from ndx_sync.store.reading.source import Source, open_source
from ndx_sync.store.reading.units import unit_tables
from ndx_sync.support.addresses import Address, shown


def source_record(nwbfile: Any) -> Any:
    """None unless the file holds results alone."""
    return next((record for record in nwbfile.lab_meta_data.values() if isinstance(record, SourceRecord)), None)


def session_identity(nwbfile: Any) -> str:
    """The same for a file, its copies, and the files of results that are of it."""
    if (record := source_record(nwbfile)) is not None:
        return str(record.object_ids[0] or record.identifiers[0])
    return str(nwbfile.object_id or nwbfile.identifier)


def is_of(results: Source, source: Source) -> bool:
    record = source_record(results.nwb)
    identities = [file.identity for file in source.files.all]
    return record is not None and list(zip(record.identifiers, record.object_ids, strict=True)) == identities


def require_same_tables(results: Source, source: Source) -> None:
    """Results name units and electrodes by their rows."""
    ours, theirs = (
        (
            [(c.area, c.group) for c in own.channels],
            sorted(t.id.data[:].tolist() for t in unit_tables(own.files).values()),
        )
        for own in (results, source)
    )
    if ours != theirs:
        cause = "its source's electrodes or units have changed since it was written"
        raise InputError(cause, file=shown(results.address), remedy="Analyse the source again, to a new file.")


@contextmanager
def open_with_sources(path: Address, sources: Sequence[Address], jobs: int) -> Iterator[Source]:
    """Any file of ours, as the session that its results were computed on. A stored address is never followed."""
    with ExitStack() as stack:
        own = stack.enter_context(open_source(path, jobs))
        if (record := source_record(own.nwb)) is None:
            if sources:
                raise InputError("this file holds its own data", remedy="Leave out --source.")
            yield own
            return
        remedy = "Add: --source " + " ".join(f'"{address}"' for address in record.addresses)
        if not sources:
            raise InputError("this file holds results alone", remedy=remedy)
        source = stack.enter_context(open_source(sources[0], jobs, sources[1:]))
        if not is_of(own, source):
            cause = "these are not the files that its results were computed from, in that order"
            raise InputError(cause, file=shown(path), remedy=remedy)
        require_same_tables(own, source)
        source.keep_results_in(own.nwb, own)
        yield source
