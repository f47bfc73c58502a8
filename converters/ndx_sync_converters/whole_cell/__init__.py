"""Patch-clamp files."""
