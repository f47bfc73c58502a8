"""The `neuralynx` block of the session file."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from ndx_sync.support.names import check_object_name, name_key
from ndx_sync.support.yaml_input import Listed, StrictModel
from ndx_sync_converters.tables.table import TableOptions

Value = TypeVar("Value")


class Tetrode(StrictModel):
    area: str = "unknown"
    channels: Listed[str] = Field(default_factory=list)


class Wideband(StrictModel):
    lfp_rate: float = Field(default=2000, ge=100, le=5000)
    second_file: bool = False


class SortedBinary(StrictModel):
    """A sorter's output. All keys but the path are for those whose times are sample indices into a binary file."""

    path: str = ""
    channels: Listed[str] | None = None
    tetrode: str | None = None
    samples: Literal["valid", "whole_records", "gaps_filled"] | None = None
    start_time: float | None = None
    sampling_rate: PositiveFloat | None = None


class UnitOptions(StrictModel):
    source: Literal["mclust", "binary", "klustakwik", "cell_numbers"] | None = None
    keep_doubtful: bool = False
    keep_snippets: bool = True
    mclust_tick: PositiveFloat | None = None
    sorted: Listed[SortedBinary] | None = None
    check: bool = True
    same_cells: bool | None = None


class NeuralynxOptions(StrictModel):
    folder: str | Annotated[list[str], Field(min_length=1)]
    auxiliary: Listed[str] = Field(default_factory=list)
    tetrodes: dict[Annotated[str, AfterValidator(check_object_name)], Tetrode] = Field(default_factory=dict)
    channel_table: Annotated[
        TableOptions | None, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)
    ] = None
    exclude: Listed[str] = Field(default_factory=list)
    volts_per_count: PositiveFloat | dict[str, PositiveFloat] | None = None
    input_inverted: bool | dict[str, bool] | None = None
    spike_sampling_rate: PositiveFloat | None = None
    meters_per_pixel: PositiveFloat | None = None
    idle: int | dict[int, int] | None = None
    wideband: Wideband = Wideband()
    units: UnitOptions = UnitOptions()

    @property
    def folders(self) -> list[str]:
        return [self.folder] if isinstance(self.folder, str) else self.folder


def setting_for(setting: Value | dict[str, Value] | None, entity: str) -> Value | None:
    """A key that holds one value for all, or one for each channel or tetrode."""
    if isinstance(setting, dict):
        return next((value for name, value in setting.items() if name_key(name) == name_key(entity)), None)
    return setting
