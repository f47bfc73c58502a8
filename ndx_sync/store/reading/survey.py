"""One pass over a channel: its digest, and the samples that no analysis may use."""

import hashlib

import numpy as np

from ndx_sync.support import spans
from ndx_sync.support.arrays import Array, Floats

CLIPPED_SECONDS = 0.010

# The largest count of a converter of 12 to 32 bits.
_INTEGER_LIMITS = frozenset(2**bits - 1 for bits in range(11, 33))


class ChannelSurvey:
    """Takes a channel's blocks in order.

    A stretch is clipped when it stays at the channel's own extreme for 10 ms or more. For integer counts that
    extreme must also be a converter's limit, or the flat top of a small, slow wave would count.
    """

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._seen = 0
        self._missing: list[Array] = []
        self._extreme = {1: -np.inf, -1: -np.inf}
        self._at_extreme: dict[int, list[Array]] = {1: [], -1: []}

    def add(self, block: Array) -> None:
        self._hash.update(block.data)
        low, high = block.min(), block.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            finite = np.isfinite(block)
            self._missing.append(self._seen + spans.true_runs(~finite))
            low, high = block.min(where=finite, initial=np.inf), block.max(where=finite, initial=-np.inf)
        for sign, value in ((1, high), (-1, low)):
            reach = sign * value.item()
            at_limit = block.dtype.kind == "f" or reach in _INTEGER_LIMITS or (block.dtype.kind == "u" and reach == 0)
            if block.dtype.kind == "i" and sign < 0 and reach - 1 in _INTEGER_LIMITS:
                reach, at_limit = reach - 1, True  # -32768 and -32767 are both the lower limit
            if reach > self._extreme[sign]:
                self._extreme[sign], self._at_extreme[sign] = reach, []
            if at_limit and reach == self._extreme[sign]:
                self._at_extreme[sign].append(
                    self._seen + spans.true_runs(block >= reach if sign > 0 else block <= -reach)
                )
        self._seen += len(block)

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def unusable(self, rate: float) -> Floats:
        """Index spans that are not finite or are clipped."""
        flat = spans.union(*self._at_extreme[1], *self._at_extreme[-1])
        long_enough = flat[:, 1] - flat[:, 0] >= max(CLIPPED_SECONDS * rate - 1e-3, 2)
        return spans.union(flat[long_enough], *self._missing)
