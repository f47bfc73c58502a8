"""Progress bars, on a terminal only."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
_TICK_SECONDS = 0.5


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items; a bar appears on standard error once the work has taken a second."""
    with _bar(description, total) as bar:
        for item in items:
            yield item
            bar.update()


def byte_progress(description: str, total: int) -> Any:
    """A bar to enter, and to ``update`` with each number of bytes."""
    return _bar(description, total, unit="B", unit_scale=True)


def step(description: str) -> Any:
    """A bar to enter, for one piece of work that cannot be counted in parts."""
    return _bar(description, 1)


@contextmanager
def _bar(description: str, total: int | None, **options: Any) -> Iterator[Any]:
    """tqdm draws only when it is updated, and one item can take minutes."""
    done = threading.Event()

    def tick() -> None:
        while not done.wait(_TICK_SECONDS):
            bar.update(0)

    with tqdm(desc=description, total=total, disable=None, leave=False, delay=1, miniters=0, **options) as bar:
        if not bar.disable:
            threading.Thread(target=tick, daemon=True).start()
        try:
            yield bar
        finally:
            done.set()
