"""Cheetah and Pegasus files."""
