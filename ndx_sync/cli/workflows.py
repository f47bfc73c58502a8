"""The public functions that need both the converters and the layers above the store."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ndx_sync.analyses.verification import Verification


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
    inputs: Sequence[str | os.PathLike[str]],
    output_dir: str | os.PathLike[str],
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
) -> Any:
    """Make one analysed NWB file from each session file or NWB file, doing only what is missing or out of date."""
    from ndx_sync import batch
    from ndx_sync_converters.conversion import convert, is_up_to_date

    return batch.run_batch(
        inputs, output_dir, recipe, scheduler=scheduler, jobs=jobs, convert=convert, is_up_to_date=is_up_to_date
    )
