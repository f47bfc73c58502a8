"""Checking a file's results, and its conversion."""

import os
from dataclasses import replace

from ndx_sync.runner.verification import Verification, verify_results


def verify(
    path: str | os.PathLike[str], *, raw: str | os.PathLike[str] | None = None, jobs: int | None = None
) -> Verification:
    """Compute every stored result again from the NWB file alone, and compare. The file is not changed.

    With ``raw``, the folder of the source files, the conversion is checked against those too. Returns ``ok``, the
    differences of each result in ``results``, and those of the conversion in ``conversion``; it prints as a summary.
    """
    differences = None
    if raw is not None:
        from ndx_sync_converters.session.source_check import check_sources

        differences = check_sources(path, raw)
    return replace(verify_results(path, jobs=jobs), conversion=differences)
