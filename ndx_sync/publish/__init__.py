"""Validation and DANDI staging."""
