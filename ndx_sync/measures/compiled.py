"""Compiling inner loops with Numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The loops allocate nothing, so they go without Numba's counting of references, which costs on every call."""
    options = {"_nrt": False, "nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    try:
        loop: Callable[..., Any] = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to keep the machine code in
        loop = numba.njit(**options)(function)
    return loop
