"""Progress bars, on a terminal only."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items; a bar appears on standard error once the work has taken a second."""
    yield from tqdm(items, desc=description, total=total, disable=None, leave=False, delay=1)
