"""Any NWB file, as the methods see it."""
