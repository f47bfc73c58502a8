"""Compiling inner loops with Numba."""

from collections.abc import Callable
from typing import Any

import numba

# The newest Numba whose private parts `_QuickCache` is tested with. A later one loads in its own way.
_NEWEST_KNOWN = (0, 68)
_IS_KNOWN = numba.version_info.short <= _NEWEST_KNOWN and not numba.config.DISABLE_JIT

if _IS_KNOWN:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class _QuickCache(FunctionCache):
        """Numba's own first imports its whole compiler, which finished machine code does not need."""

        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The loops allocate nothing, so they go without Numba's counting of references, which costs on every call."""
    options = {"_nrt": False, "nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    try:
        loop: Any = numba.njit(cache=not _IS_KNOWN, **options)(function)
        if _IS_KNOWN:
            loop._cache = _QuickCache(function)
    except RuntimeError:  # no folder to keep the machine code in
        loop = numba.njit(**options)(function)
    return loop  # type: ignore[no-any-return]
