"""The converters as NeuroConv interfaces and SpikeInterface objects."""
