"""Released names, whose home is ``ndx_sync.runner``."""

from ndx_sync.runner.running import AnalysisSummary, analyze

__all__ = ["AnalysisSummary", "analyze"]
