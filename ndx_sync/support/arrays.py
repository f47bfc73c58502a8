"""Names for the array types in signatures, and narrow integers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def narrowed(values: Ints) -> Ints:
    """Non-negative integers in the smallest type that holds them, for arrays with an entry for every spike."""
    return values.astype(np.min_scalar_type(values.max(initial=0)))
