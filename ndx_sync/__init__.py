"""An NWB extension and toolkit for neural synchrony.

Importing this package registers the extension with pynwb. The functions load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.schema import (
    AnalysisTable,
    BehavioralEpoch,
    CellClass,
    ConversionRecord,
    PairwiseWPLI,
    PowerSpectrum,
    ResultColumn,
    SpikeFieldLocking,
)
from ndx_sync.support.versions import VERSION

if TYPE_CHECKING:
    from ndx_sync.analyses import analyze
    from ndx_sync.batch.comparing import compare
    from ndx_sync.batch.gathering import gather
    from ndx_sync.cli.demo import run_demo
    from ndx_sync.cli.workflows import run_batch, verify
    from ndx_sync.publish import stage, validate
    from ndx_sync.report import write_report
    from ndx_sync.store import read_result
    from ndx_sync.store.contents import describe
    from ndx_sync.store.export import export

__version__ = VERSION

__all__ = [
    "AnalysisTable",
    "BehavioralEpoch",
    "CellClass",
    "ConversionRecord",
    "InputError",
    "NdxSyncWarning",
    "PairwiseWPLI",
    "PowerSpectrum",
    "ResultColumn",
    "SpikeFieldLocking",
    "analyze",
    "compare",
    "describe",
    "export",
    "gather",
    "read_result",
    "run_batch",
    "run_demo",
    "stage",
    "validate",
    "verify",
    "write_report",
]

_HOMES = {
    "analyze": "analyses",
    "compare": "batch.comparing",
    "describe": "store.contents",
    "export": "store.export",
    "gather": "batch.gathering",
    "read_result": "store",
    "run_batch": "cli.workflows",
    "run_demo": "cli.demo",
    "stage": "publish",
    "validate": "publish",
    "verify": "cli.workflows",
    "write_report": "report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
