"""Simulated sessions with planted effects, written as a lab's files."""
