"""Figures, each drawn on a matplotlib axis that you give, and the HTML report made of them."""

from ndx_sync.methods.base.figures import plot_cell_classes, plot_power, plot_time_frequency
from ndx_sync.methods.cells.core.figures import plot_waveforms
from ndx_sync.methods.fields.core.figures import plot_area_wpli, plot_wpli
from ndx_sync.methods.locking.core.figures import plot_locking, plot_phases
from ndx_sync.report.session_figures import plot_path, plot_timeline
from ndx_sync.report.writing import write_report as write_report

__all__ = [
    "plot_area_wpli",
    "plot_cell_classes",
    "plot_locking",
    "plot_path",
    "plot_phases",
    "plot_power",
    "plot_time_frequency",
    "plot_timeline",
    "plot_waveforms",
    "plot_wpli",
]
