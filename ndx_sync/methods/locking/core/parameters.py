"""The recipe keys that say how a spike's phase is taken, and against which field."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ndx_sync.errors import InputError
from ndx_sync.measures.phase_windows import Grid, WindowBank
from ndx_sync.methods.base.parameters import (
    Band,
    EpochParameters,
    FieldParameters,
    Frequencies,
    Order,
    Reference,
    Seconds,
    UnitParameters,
    key,
)
from ndx_sync.methods.base.references import IN_WORDS, REFERENCE
from ndx_sync.support import spans
from ndx_sync.support.arrays import Floats
from ndx_sync.support.yaml_input import StrictModel

Border = Literal["move", "drop", "extend"]
SpikeCount = Annotated[int, Field(ge=2, le=10_000)]

_METHOD = "The keys that follow belong to this way."
_GRID = "The frequencies asked for, or FieldTrip's rounded ones."
_AT_A_BORDER = {
    "move": "At the border of an interval, windows were moved inward.",
    "drop": "Spikes whose window crossed the border of an interval were left out.",
    "extend": "Windows stayed centred on the spike, and so could reach beyond an interval.",
}


class KaiserPhase(StrictModel):
    method: Literal["kaiser"] = key(_METHOD, "kaiser")
    cycles: float = key("Length of the Kaiser window.", 5.0, unit="cycles", ge=1, le=1000)
    beta: float = key("Shape of the Kaiser window.", 9.0, ge=0, le=100)
    grid: Grid = key(_GRID, "exact")
    border: Border = key("What a Kaiser window does at an interval's border.", "move")

    def bank(self, rate: float, frequencies: Floats) -> WindowBank:
        return WindowBank.kaiser(rate, frequencies, self.cycles, self.beta, self.grid)

    def __str__(self) -> str:
        return f"a Kaiser window (beta {self.beta:g}) of {self.cycles:g} cycles around each spike"


class HannPhase(StrictModel):
    method: Literal["hann"] = key(_METHOD, "hann")
    window: Seconds = key("Length of the Hann window.", unit="s")
    grid: Grid = key(_GRID, "exact")
    border: Border = key("What a Hann window does at an interval's border.", "drop")

    def bank(self, rate: float, frequencies: Floats) -> WindowBank:
        return WindowBank.hann(rate, frequencies, self.window, self.grid)

    def __str__(self) -> str:
        return f"a Hann window of {self.window:g} s around each spike"


class HilbertPhase(StrictModel):
    method: Literal["hilbert"] = key(_METHOD, "hilbert")
    band: Band = key("The band that is filtered out for the Hilbert transform.", unit="Hz")
    order: Order = key("Order of that Butterworth filter.", 4)

    def __str__(self) -> str:
        return (
            f"the Hilbert transform of the field, filtered at {self.band[0]:g}-{self.band[1]:g} Hz forward and "
            f"backward (Butterworth, order {self.order})"
        )


def _name_the_method(block: Any) -> Any:
    if isinstance(block, str):
        block = {"method": block}
    if not isinstance(block, Mapping):
        return block
    return {"method": "kaiser"} | {
        "method" if str(name).strip().casefold() == "method" else name: value for name, value in block.items()
    }


Phase = Annotated[
    KaiserPhase | HannPhase | HilbertPhase, Field(discriminator="method"), BeforeValidator(_name_the_method)
]


class PairingParameters(EpochParameters, FieldParameters, UnitParameters):
    reference: Reference = key(REFERENCE, "none")
    fields: Literal["areas", "channels"] = key("Whether an area's channels make one field, or one each.", "areas")
    own_area_only: bool = key("Relate each unit to its own area alone.", False)

    own_lead: Literal["skip", "next"] = key(
        "With `channels` from `lead_choice`: a unit on its lead's tetrode has no row there, or takes the next best.",
        "skip",
    )
    exclude_within: float | None = key(
        "On a probe (a group of over four channels), leave out the channels this near a unit. Without it, the whole "
        "group, unless no unit then has a field.",
        None,
        unit="m",
        ge=0,
        le=0.05,
    )

    @property
    def takes_reserve_leads(self) -> bool:
        return self.own_lead == "next"

    @property
    def averages_statistics(self) -> bool:
        return False

    def describe_fields(self) -> str:
        if self.fields == "channels":
            pooled = "were kept for each channel"
        elif self.averages_statistics:
            pooled = "were taken for each channel, then averaged over its area"
        else:
            pooled = "were pooled over each area's channels"
        near = (
            "" if self.exclude_within is None else f", or on a probe the sites within {self.exclude_within * 1e6:g} µm"
        )
        return f"Values {pooled}, against {IN_WORDS[self.reference]}, leaving out the unit's own tetrode{near}."


class PhaseParameters(PairingParameters):
    phase: Phase = key("How a spike's phase is taken: `kaiser` (the default), `hann` or `hilbert`.", KaiserPhase())
    frequencies: Frequencies | None = key(
        "A list, or `{start, stop, step}`. Without it, those of 2, 4, ..., 120 that the rate and epochs allow.",
        None,
        unit="Hz",
    )

    @model_validator(mode="before")
    @classmethod
    def _take_grid_beside_phase(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or "grid" not in data:
            return data
        phase = _name_the_method(data.get("phase", {}))
        if not isinstance(phase, Mapping) or "grid" in phase:
            raise InputError("'grid' cannot stand here", remedy="Give it once, inside `phase: {...}`.")
        return {name: value for name, value in data.items() if name != "grid"} | {
            "phase": {**phase, "grid": data["grid"]}
        }

    @classmethod
    def _takes_other_key(cls, key: object) -> bool:
        return key == "grid" or super()._takes_other_key(key)

    @model_validator(mode="after")
    def _hilbert_has_one_band(self) -> Self:
        if isinstance(self.phase, HilbertPhase) and self.frequencies is not None:
            raise InputError(
                "Hilbert phases take no 'frequencies'", remedy="Remove the key: the band's centre is stored instead."
            )
        return self

    @property
    def follows_fieldtrip(self) -> bool:
        return not isinstance(self.phase, HilbertPhase) and self.phase.grid == "fieldtrip"

    def describe_phases(self) -> str:
        rounding = ", with FieldTrip's rounding of frequencies" if self.follows_fieldtrip else ""
        border = "" if isinstance(self.phase, HilbertPhase) else f" {_AT_A_BORDER[self.phase.border]}"
        return f"Spike phases were taken from {self.phase}{rounding}.{border} {self.describe_fields()}"

    pooling: Literal["phases", "statistics"] = key(
        "Over an area's channels, average each spike's phases, or each channel's statistics. On a local reference "
        "phases cancel, so `bipolar` always takes `statistics`.",
        "phases",
    )

    @property
    def averages_statistics(self) -> bool:
        return self.fields == "areas" and (self.pooling == "statistics" or self.reference == "bipolar")

    def heard(self, frequencies: Floats | None) -> Floats:
        if isinstance(self.phase, HilbertPhase):
            return spans.as_spans([0.9 * self.phase.band[0], 1.1 * self.phase.band[1]])
        centres = np.asarray(frequencies)
        reach = 2.5 * centres / self.phase.cycles if isinstance(self.phase, KaiserPhase) else 2 / self.phase.window
        return np.column_stack([centres - reach, centres + reach])
