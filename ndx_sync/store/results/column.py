"""One column of a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Column:
    """``data`` has one entry for each row; ``axes`` names its further axes; a region ``refers_to`` another table."""

    name: str
    data: Any
    description: str = ""
    unit: str = ""
    axes: tuple[str, ...] = ()
    refers_to: Literal["units", "electrodes"] | None = None

    def __post_init__(self) -> None:
        if self.data is None:
            return
        if self.refers_to and len(self.data) and np.ndim(self.data[0]):
            data = np.empty(len(self.data), dtype=object)
            for row, targets in enumerate(self.data):
                data[row] = np.asarray(targets, dtype=np.int64)
        else:
            data = np.asarray(self.data)
            if data.dtype.kind == "U":
                data = data.astype(object)
        object.__setattr__(self, "data", data)
        object.__setattr__(self, "axes", tuple(self.axes))

    @property
    def is_ragged(self) -> bool:
        return bool(self.refers_to) and self.data.dtype == object
