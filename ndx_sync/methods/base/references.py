"""What a local reference takes off each channel."""

from dataclasses import replace
from itertools import pairwise

from ndx_sync.errors import InputError
from ndx_sync.methods.base.parameters import Reference
from ndx_sync.store.reading.electrodes import Channel
from ndx_sync.store.reading.fields import Fields

REFERENCE = "What is taken off each channel: nothing, its area's mean, or the next channel of its area."
IN_WORDS = {
    "none": "the recording reference",
    "area_mean": "its area's mean",
    "bipolar": "the next channel of its area",
}


def next_channels(fields: Fields) -> dict[Channel, Channel]:
    """Each channel's partner under a bipolar reference. The last of an area has none."""
    return {channel: after for area in fields.areas.values() for channel, after in pairwise(area)}


def derived_channels(fields: Fields, reference: Reference) -> dict[int, Channel]:
    """The signals that there are under a reference, named for it, by their position among the channels."""
    if reference != "bipolar":
        return dict(enumerate(fields.channels))
    partners = next_channels(fields)
    if not partners:
        raise InputError("no area has two channels", place="reference", remedy="Use `reference: none`.")
    return {
        position: replace(channel, name=f"{channel.name}-{partners[channel].name}")
        for position, channel in enumerate(fields.channels)
        if channel in partners
    }
