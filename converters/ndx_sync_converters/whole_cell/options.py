"""One entry of the session file's `whole_cell` list."""

from typing import Annotated, Literal

from pydantic import AfterValidator, PositiveFloat

from ndx_sync.support.names import check_object_name
from ndx_sync.support.yaml_input import StrictModel


class WholeCellEntry(StrictModel):
    file: str
    channel: str | None = None
    cell_id: Annotated[str, AfterValidator(check_object_name)] | None = None
    phenotype: str | None = None
    unit: Literal["V", "mV"] | None = None
    scale: PositiveFloat = 1.0
    clamp: Literal["current"] | None = None
    rate: PositiveFloat | None = None
    sweep_interval: PositiveFloat | None = None
    start_time: float | None = None
    junction_potential: float = 0.0
    stimulus: str | None = None
    stimulus_file: str | None = None
    stimulus_unit: Literal["A", "nA", "pA"] | None = None
