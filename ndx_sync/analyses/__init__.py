"""One module per method, and the runner that applies a recipe to a file."""

from ndx_sync.analyses.runner import AnalysisSummary, analyze

__all__ = ["AnalysisSummary", "analyze"]
