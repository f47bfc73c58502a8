"""The session file, and the conversion, scan and check of a whole session."""
