"""When a behavioural signal meets a rule's threshold."""

import numpy as np

from ndx_sync.store.task.rules import Rule
from ndx_sync.support.arrays import Bools, Floats


def meets_threshold(values: Floats, rule: Rule, width: int) -> Bools:
    """Movement is the standard deviation in a centred window, which a resting angle does not change."""
    if rule.above is not None:
        return values > rule.above
    if rule.below is not None:
        return values < rule.below
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    lost = ~np.isfinite(values)
    values = np.where(lost, 0, values)
    movement = np.sqrt(np.maximum(uniform_filter1d(values**2, width) - uniform_filter1d(values, width) ** 2, 0))
    meets = movement < rule.movement_below if rule.movement_above is None else movement > rule.movement_above
    return np.asarray(meets & ~maximum_filter1d(lost, width))
