"""NWB files on web servers and in DANDI archives."""
