"""Measures on plain arrays: no NWB, no files. Times are in seconds, frequencies in hertz, phases in radians."""

from ndx_sync.measures.action_potentials import find_action_potentials
from ndx_sync.measures.cross_spectra import field_synchrony, multitaper_power
from ndx_sync.measures.locking import fixed_count_plv, phase_locking
from ndx_sync.measures.periodogram import lomb_scargle
from ndx_sync.measures.spike_phase import hann_phases, hilbert_phases, kaiser_phases, pool_phases
from ndx_sync.measures.spike_train import interval_peak, local_variation
from ndx_sync.measures.waveform import waveform_features

__all__ = [
    "field_synchrony",
    "find_action_potentials",
    "fixed_count_plv",
    "hann_phases",
    "hilbert_phases",
    "interval_peak",
    "kaiser_phases",
    "local_variation",
    "lomb_scargle",
    "multitaper_power",
    "phase_locking",
    "pool_phases",
    "waveform_features",
]
