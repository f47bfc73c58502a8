"""The classes of the extension. All are registered on import: pynwb writes an unregistered class as its parent."""

from ndx_sync.schema.analysis_table import AnalysisTable, ResultColumn
from ndx_sync.schema.behavioral_epoch import BehavioralEpoch
from ndx_sync.schema.conversion_record import ConversionRecord
from ndx_sync.schema.results import CellClass, PairwiseWPLI, PowerSpectrum, SpikeFieldLocking
from ndx_sync.schema.source_record import SourceRecord

__all__ = [
    "AnalysisTable",
    "BehavioralEpoch",
    "CellClass",
    "ConversionRecord",
    "PairwiseWPLI",
    "PowerSpectrum",
    "ResultColumn",
    "SourceRecord",
    "SpikeFieldLocking",
]
