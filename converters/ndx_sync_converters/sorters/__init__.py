"""Sorted spikes."""
