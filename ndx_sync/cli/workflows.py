"""The public functions that need both the converters and the layers above the store."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ndx_sync.analyses.verification import Verification
    from ndx_sync.batch.running import BatchSummary
    from ndx_sync.support.paths import Paths


def verify(
    path: str | os.PathLike[str], *, raw: str | os.PathLike[str] | None = None, jobs: int | None = None
) -> Verification:
    """Compute every stored result again from the file alone; with ``raw``, check the conversion too."""
    from ndx_sync.analyses.verification import verify_results

    differences = None
    if raw is not None:
        from ndx_sync_converters.source_check import check_sources

        differences = check_sources(path, raw)
    return replace(verify_results(path, jobs=jobs), conversion=differences)


def run_batch(
    inputs: Paths,
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
) -> BatchSummary:
    """Make one analysed NWB file in ``output`` from each session file or NWB file, doing only what is out of date.

    Sessions run in ``jobs`` local processes (so a script needs ``if __name__ == "__main__":``), or on the Dask
    cluster at ``scheduler`` with ``jobs`` threads each.
    """
    from ndx_sync.batch.running import run_sessions
    from ndx_sync_converters.conversion import refresh

    return run_sessions(inputs, output, recipe, refresh, scheduler=scheduler, jobs=jobs)
