"""Checking a file's results, and its conversion."""

import os
from dataclasses import replace

from ndx_sync.runner.verification import Verification, verify_results
from ndx_sync.support.paths import Paths, as_addresses


def verify(
    path: str | os.PathLike[str],
    *,
    raw: str | os.PathLike[str] | None = None,
    source: Paths | None = None,
    jobs: int | None = None,
) -> Verification:
    """Compute every stored result again from the NWB file alone, and compare. The file is not changed.

    A file of results alone needs the ``source`` that it is of: one or several NWB files or URLs. With ``raw``, the
    folder of the lab's files, the conversion is checked against those too. Returns ``ok``, the differences of each
    result in ``results``, and those of the conversion in ``conversion``; it prints as a summary.
    """
    sources, differences = as_addresses(source), None
    if raw is not None:
        from ndx_sync_converters.session.source_check import check_sources

        differences = check_sources(sources[0] if sources else path, raw)
    return replace(verify_results(path, sources=sources, jobs=jobs), conversion=differences)
