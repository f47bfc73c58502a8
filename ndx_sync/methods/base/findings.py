"""Sentences that sum a result up."""

from collections import Counter
from collections.abc import Iterable


def tally(labels: Iterable[str]) -> str:
    return ", ".join(f"{count} {label}" for label, count in Counter(labels).most_common())
