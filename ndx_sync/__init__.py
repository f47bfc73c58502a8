"""An NWB extension and toolkit for neural synchrony.

Importing this package registers the extension with pynwb. The functions load on first use.
"""

from ndx_sync.support import start_up as _start_up  # noqa: F401

# isort: split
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
    from ndx_sync.population.comparing import compare
    from ndx_sync.population.gathering import gather
    from ndx_sync.publish import stage, validate
    from ndx_sync.report import write_report
    from ndx_sync.runner.reference import describe_methods
    from ndx_sync.runner.running import analyze
    from ndx_sync.store import read_result
    from ndx_sync.store.reading.contents import describe
    from ndx_sync.store.writing.export import export
    from ndx_sync.workflows.batch import run_batch
    from ndx_sync.workflows.demo import run_demo
    from ndx_sync.workflows.verification import verify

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
    "describe_methods",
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
    "analyze": "runner.running",
    "compare": "population.comparing",
    "describe": "store.reading.contents",
    "describe_methods": "runner.reference",
    "export": "store.writing.export",
    "gather": "population.gathering",
    "read_result": "store",
    "run_batch": "workflows.batch",
    "run_demo": "workflows.demo",
    "stage": "publish",
    "validate": "publish",
    "verify": "workflows.verification",
    "write_report": "report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
