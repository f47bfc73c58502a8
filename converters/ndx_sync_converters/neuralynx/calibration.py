"""The scale, sign and filter delay of a file, from its header and the session file."""

from collections.abc import Sequence

from ndx_sync.errors import InputError
from ndx_sync_converters.base.account import Account
from ndx_sync_converters.neuralynx.options import NeuralynxOptions, setting_for
from ndx_sync_converters.neuralynx.records import RecordFile


def signed_scale(file: RecordFile, wires: int, options: NeuralynxOptions, account: Account) -> list[float] | None:
    """Volts for each count on each wire, negative where the input was inverted. None if nothing states it."""
    scale = file.header.volts_per_count()
    given = setting_for(options.volts_per_count, file.entity)
    if given and (scale is None or isinstance(options.volts_per_count, dict)):
        scale = [given]
        account.corrected(file.entity, f"the scale is the session file's, {given:g} V per count")
    if scale is None or len(scale) not in (1, wires):
        return None
    stated, inverted = file.header.flag("InputInverted"), setting_for(options.input_inverted, file.entity)
    if inverted is not None and stated is not None and inverted != stated:
        account.corrected(file.entity, f"the session file overrides the header's InputInverted {stated}")
    if inverted is None:
        inverted = stated
    if inverted:
        account.corrected(file.entity, "the input was inverted: the counts are unchanged, and the scale is negative")
    return [-value if inverted else value for value in scale * (wires // len(scale))]


def warn_of_unknowns(files: Sequence[RecordFile], options: NeuralynxOptions, account: Account) -> None:
    unsigned = [
        file.entity
        for file in files
        if file.header.flag("InputInverted") is None and setting_for(options.input_inverted, file.entity) is None
    ]
    account.warn(
        list(dict.fromkeys(unsigned)),
        "the header does not say whether the input was inverted, and it is taken not to be. If it was, every phase "
        "is off by 180 degrees. Set `neuralynx.input_inverted`.",
    )
    undecided = [
        file.entity
        for file in files
        if file.header.positive("DspFilterDelay") and file.header.flag("DspDelayCompensation") is None
    ]
    account.warn(
        undecided, "the header has a filter delay but does not say if it was compensated. It is left as it is."
    )


def filter_delay(file: RecordFile, account: Account) -> int:
    """The microseconds by which the file's times are late."""
    delay = round(file.header.positive("DspFilterDelay") or 0)
    if not delay or file.header.flag("DspDelayCompensation") is not False:
        return 0
    if delay > 1_000_000:
        raise InputError(f"a filter delay of {delay} microseconds", file=file.path, remedy="Restore the header.")
    account.corrected(file.entity, f"delay compensation was off: {delay} microseconds are subtracted from its times")
    return delay
