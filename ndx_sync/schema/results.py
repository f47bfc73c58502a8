"""The typed results. Their columns come from the specification."""

from pynwb import register_class

from ndx_sync.schema.analysis_table import AnalysisTable
from ndx_sync.schema.namespace import NAMESPACE, columns_of

# In hertz. The specification names a column for each.
BANDS = {"delta": (1, 4), "theta": (6, 12), "beta": (15, 30), "gamma": (30, 90)}


@register_class("SpikeFieldLocking", NAMESPACE)
class SpikeFieldLocking(AnalysisTable):
    """Phase locking of spikes to fields: one row per unit, field and epoch."""

    __columns__ = columns_of("SpikeFieldLocking")


@register_class("PairwiseWPLI", NAMESPACE)
class PairwiseWPLI(AnalysisTable):
    """Phase synchrony between fields: one row per pair of channels and epoch."""

    __columns__ = columns_of("PairwiseWPLI")


@register_class("CellClass", NAMESPACE)
class CellClass(AnalysisTable):
    """Putative cell types with their features: one row per unit or patched cell."""

    __columns__ = columns_of("CellClass")


@register_class("PowerSpectrum", NAMESPACE)
class PowerSpectrum(AnalysisTable):
    """One-sided power densities: one row per channel or cell, and epoch."""

    __columns__ = columns_of("PowerSpectrum")


RESULT_TYPES: dict[str, type[AnalysisTable]] = {
    table.__name__: table for table in (AnalysisTable, SpikeFieldLocking, PairwiseWPLI, CellClass, PowerSpectrum)
}
