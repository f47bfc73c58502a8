"""The one safe way to write an NWB file, and what is written through it."""
