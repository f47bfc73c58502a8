"""Small NWB files of core types only, as other software would write them."""

import uuid
from datetime import UTC, datetime

import numpy as np
from pynwb import NWBHDF5IO, NWBFile, TimeSeries
from pynwb.ecephys import LFP, ElectricalSeries
from pynwb.misc import Units

from ndx_sync.runner.running import compute_result
from ndx_sync.store.reading.source import open_source


def write_plain_nwb(
    path,
    *,
    lfp=None,
    rate=1000.0,
    start=0.0,
    timestamps=None,
    conversion=1.0,
    areas=None,
    groups=None,
    units=(),
    unit_groups=None,
    waveforms=None,
    waveform_rate=None,
    trials=None,
    trial_columns=None,
    epochs=None,
    events=None,
    speed=None,
    invalid_times=None,
    more_series=(),
):
    """Channels are ch0, ch1, ..., each in its own group (g0, ...) unless ``groups`` says otherwise; units u0, ...

    ``lfp`` is (sample, channel) and holds the first electrodes; ``more_series`` may bring more.
    """
    nwbfile = NWBFile(
        session_description="Simulated data for a test",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime(2020, 1, 1, tzinfo=UTC),
    )
    series = [dict(part) for part in more_series]
    if lfp is not None:
        columns = range(lfp.shape[1] if len(lfp.shape) > 1 else 1)
        series.insert(0, {"lfp": lfp, "rate": rate, "start": start, "timestamps": timestamps, "columns": columns})
    n_channels = max([len(areas or groups or ()), *(max(part["columns"]) + 1 for part in series)])
    groups = groups or [f"g{index}" for index in range(n_channels)]
    _add_electrodes(nwbfile, areas or ["area"] * n_channels, groups, unit_groups or [])
    _add_fields(nwbfile, series, conversion)
    if len(units):
        nwbfile.units = Units(name="units", waveform_rate=waveform_rate and float(waveform_rate))
        nwbfile.add_unit_column("unit_name", "Name of the unit")
    for row, times in enumerate(units):
        extra = {"electrode_group": nwbfile.electrode_groups[unit_groups[row]]} if unit_groups else {}
        extra |= {} if waveforms is None else {"waveform_mean": waveforms[row]}
        nwbfile.add_unit(spike_times=np.asarray(times, dtype=float), unit_name=f"u{row}", **extra)
    for first, last in () if trials is None else trials:
        nwbfile.add_trial(start_time=float(first), stop_time=float(last))
    for name, values in (trial_columns or {}).items():
        nwbfile.add_trial_column(name, f"The {name} of the trial", data=list(values))
    for name, spans in (epochs or {}).items():
        table = nwbfile.create_time_intervals(name, f"The epoch {name}")
        for first, last in spans:
            table.add_interval(start_time=float(first), stop_time=float(last))
    for name, times in (events or {}).items():
        table = nwbfile.create_events_table(name=name, description=f"The event {name}")
        for time in times:
            table.add_event(timestamp=float(time))
    for first, last in () if invalid_times is None else invalid_times:
        nwbfile.add_invalid_time_interval(start_time=float(first), stop_time=float(last))
    if speed is not None:
        module = nwbfile.create_processing_module("behavior", "Tracking")
        module.add(TimeSeries(name="speed", timestamps=speed[0], data=speed[1], unit="m/s"))
    with NWBHDF5IO(path, "w") as io:
        io.write(nwbfile)
    return path


def _add_electrodes(nwbfile, areas, groups, unit_groups):
    device = nwbfile.create_device("amplifier")
    locations = dict.fromkeys(unit_groups, areas[0] if areas else "area") | dict(zip(groups, areas, strict=True))
    for name, area in locations.items():
        nwbfile.create_electrode_group(name, "A tetrode", area, device)
    if groups:
        nwbfile.add_electrode_column("channel_name", "Name of the channel")
    for index, (group, area) in enumerate(zip(groups, areas, strict=True)):
        nwbfile.add_electrode(group=nwbfile.electrode_groups[group], location=area, channel_name=f"ch{index}")


def _add_fields(nwbfile, series, conversion):
    if not series:
        return
    container = LFP()
    nwbfile.create_processing_module("ecephys", "Fields").add(container)
    for index, part in enumerate(series):
        if part.get("timestamps") is None:
            timing = {"rate": float(part["rate"]), "starting_time": float(part.get("start", 0.0))}
        else:
            timing = {"timestamps": part["timestamps"]}
        container.add_electrical_series(
            ElectricalSeries(
                name=f"lfp{index}",
                data=part["lfp"],
                electrodes=nwbfile.create_electrode_table_region(list(part["columns"]), "The channels"),
                conversion=float(part.get("conversion", conversion)),
                **timing,
            )
        )


def write_reference_nwb(path, recording):
    """The reference recording: four channels of one area, each on its own tetrode; the event is 'event'."""
    return write_plain_nwb(
        path,
        lfp=recording["lfp"],
        rate=recording["fs"],
        start=recording["t0"],
        conversion=recording["lfp_uv_per_count"] * 1e-6,
        units=[recording["spike_time"][recording["spike_unit"] == unit] for unit in range(len(recording["unit_name"]))],
        unit_groups=[f"g{channel}" for channel in recording["unit_channel"]],
        trials=np.column_stack([recording["trial_start"], recording["trial_stop"]]),
        events={"event": recording["trial_event"]},
    )


def compute(path, *, jobs=1, **block):
    """One analysis, written as in a recipe, without storing it."""
    with open_source(path, jobs) as source:
        return compute_result(source, block)
