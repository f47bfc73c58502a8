"""Progress bars, on a terminal only."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items; a bar appears on standard error once the work has taken a second."""
    yield from tqdm(items, desc=description, total=total, disable=None, leave=False, delay=1)


def byte_progress(description: str, total: int) -> Any:
    """A bar to enter, and to ``update`` with each number of bytes."""
    return tqdm(desc=description, total=total, unit="B", unit_scale=True, disable=None, leave=False, delay=1)
