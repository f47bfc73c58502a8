"""Lab files to NWB."""
