import shutil
import zipfile
from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ndx_sync
from ndx_sync import InputError
from ndx_sync.store.reading.source import open_source
from ndx_sync_converters import NeuralynxInterface, convert, scan
from ndx_sync_converters.neuralynx.header import parse_header
from ndx_sync_converters.session.session_file import load_session
from ndx_sync_simulator import cheetah
from tests.cheetah_folders import METADATA, T0, Lab, record_times, trains


def test_metadata_is_put_into_dandis_forms_and_can_be_shared(lab):
    (lab.folder / "lab.yaml").write_text(
        "timezone: Europe/Amsterdam\nmetadata: {NWBFile: {lab: Ours}, Subject: {species: rat, sex: f}}"
    )
    path = lab.folder / "s.yaml"
    path.write_text(
        "include: lab.yaml\nneuralynx: {folder: nowhere}\n"
        "metadata: {Subject: {subject_id: 050, sex: male, age: 90 days, weight: 300g}}"
    )
    _, metadata, context = load_session(path)
    assert metadata["Subject"] == {
        "species": "Rattus norvegicus",
        "sex": "M",
        "subject_id": "050",
        "age": "P90D",
        "weight": "300 g",
    }
    assert (metadata["NWBFile"], str(context.timezone)) == ({"lab": "Ours"}, "Europe/Amsterdam")
    assert "'90 days' is stored as 'P90D'" in str(context.account)


@pytest.mark.parametrize(
    ("key", "value"),
    [("age", 90), ("age", "3 m"), ("weight", 300), ("species", "monkey"), ("species", "Wistar rat"), ("sex", "x")],
)
def test_unclear_metadata_is_refused_before_any_data_is_read(lab, key, value):
    with pytest.raises(InputError, match=f"metadata.Subject.{key}"):
        convert(lab.session({"folder": "nowhere"}, metadata={"Subject": {key: value}}), lab.folder / "out.nwb")


def test_our_interface_joins_a_stock_one_in_a_converter(lab):
    from neuroconv import NWBConverter
    from neuroconv.datainterfaces import CsvTimeIntervalsInterface

    class Converter(NWBConverter):
        data_interface_classes = {"Neuralynx": NeuralynxInterface, "Trials": CsvTimeIntervalsInterface}  # noqa: RUF012

    samples = lab.ncs(times=record_times(8) + 9000 * (np.arange(8) > 3))
    lab.spikes("TT1.ntt", T0 + np.arange(6) * 1000, [0, 1] * 3)
    events = lab.pulses(cue=[1.0])
    (lab.folder / "trials.csv").write_text("start_time,stop_time\n0.5,1.5\n")
    converter = Converter(
        {"Neuralynx": {"folder_path": lab.raw, "events": events}, "Trials": {"file_path": lab.folder / "trials.csv"}}
    )
    metadata = converter.get_metadata()
    metadata["NWBFile"]["session_start_time"] = metadata["NWBFile"]["session_start_time"].replace(tzinfo=UTC)
    converter.run_conversion(lab.folder / "both.nwb", metadata=metadata)
    assert pynwb.validate(path=lab.folder / "both.nwb") == []
    with open_source(lab.folder / "both.nwb") as source:
        np.testing.assert_array_equal(
            source.nwb.processing["ecephys"]["LFP"]["ElectricalSeriesLFP"].data[:, 0], samples
        )
        assert (source.event("cue").tolist(), len(source.trials), source.nwb.session_start_time.year) == ([1], 1, 2020)
    sorting = converter.data_interface_objects["Neuralynx"].get_sorting()
    assert sorting.get_unit_spike_train("TT1_1").tolist() == [1000, 3000, 5000]


def test_the_starter_file_converts_as_it_stands_and_verify_checks_it_against_the_folder(lab):
    lab.ncs(times=record_times(8) + 9000 * (np.arange(8) > 3))
    lab.spikes("TT1.ntt", T0 + np.arange(6) * 1000, [0, 1] * 3)
    lab.events([(0, b'a "note": #1'), (1, 0, 1), (2, 0, 0), (3, 0, 1, "Output")])
    table = str(scan(lab.raw, lab.folder / "start.yaml"))
    assert all(
        text in table for text in ("2000 Hz, 2.0 s, gaps: 1", "1 with 3 spikes", "1 rising edges on port 0 (output")
    )
    output = lab.folder / "out.nwb"
    convert(lab.folder / "start.yaml", output)
    with pytest.raises(InputError, match="exists"):
        convert(lab.folder / "start.yaml", output)
    assert ndx_sync.verify(output, raw=lab.raw).conversion == []
    with h5py.File(output, "r+") as file:
        file["processing/ecephys/LFP/ElectricalSeriesLFP/data"][4000, 0] += 1
        file["units/spike_times"][1] += 1e-4
    assert [text.split()[0].split("/")[-1] for text in ndx_sync.verify(output, raw=lab.raw).conversion] == [
        "data",
        "spike_times",
    ]
    lab.ncs(samples=np.zeros(4096))
    assert ndx_sync.verify(output, raw=lab.raw).conversion == ["CSC1.ncs is not the file that was converted"]


def test_the_t_maze_session(shared_data, lab):
    for path in (shared_data / "tmaze").iterdir():
        shutil.copyfile(path, lab.raw / path.name)
    with zipfile.ZipFile(lab.raw / "R050-2014-04-02-VT1.zip") as archive:
        archive.extractall(lab.raw)
    counts = {(1, 5): 107, (1, 6): 34, (1, 7): 65, (0, 2): 15, (0, 6): 5}
    events = {f"p{port}b{bit}": {"port": port, "bit": bit} for port, bit in counts}
    trials = {"start": "p1b5", "stop": "reward", "repeated_start": "last", "columns": {"side": "reward"}}
    with lab.convert(events=events | {"reward": {"any_of": ["p0b2", "p0b6"]}}, trials=trials) as source:
        assert [len(source.event(name)) for name in (*events, "raw_events")] == [*counts.values(), 458]
        assert len({unit.times.tobytes() for unit in source.units}) == 92
        assert sum(len(unit.times) for unit in source.units) == 192_695
        origin = source.nwb.lab_meta_data["conversion"].clock_origin_microseconds / 1e6
        first = source.units[0]
        assert (origin, first.name, len(first.times), len(first.observed)) == (4371.441635, "TT01_1", 3397, 3)
        assert (first.times[[0, -1]] + origin).round(2).tolist() == [4372.88, 8976.22]
        assert source.trials["side"].value_counts().to_dict() == {"p0b2": 15, "p0b6": 5}
        assert not source.trials["is_excluded"].any()
        place = source.nwb.processing["behavior"]["Position"]["position"].data[:]
        assert (len(place), round(100 * np.isnan(place[:, 0]).mean(), 1)) == (137_645, 3.2)
    assert ndx_sync.validate(lab.output).ok
    everything = trains(lab.build({"units": {"keep_doubtful": True}, "exclude": "*.nvt"}))
    assert (len(everything), sum(map(len, everything.values()))) == (92 + 36, 192_695 + 126_572)


def test_the_old_tetrode_and_the_single_electrode(shared_data, lab):
    old = {"folder": str(shared_data / "old-tetrode")}
    assert [len(times) for times in trains(lab.build(old)).values()] == [859, 104, 1602, 587, 127, 168, 181, 86]
    assert "neuralynx.volts_per_count" in lab.account
    units = lab.build(old | {"volts_per_count": 1e-7, "spike_sampling_rate": 32000}).units
    assert (units["waveform_mean"].data.shape, units.waveform_rate) == ((8, 32, 4), 32000)
    with lab.convert({"folder": str(shared_data / "single-electrode")}) as source:
        snippets = source.nwb.acquisition["SpikeEventSeriesSTet4b"]
        assert snippets.data.shape == (5434, 1, 32)
        assert source.nwb.session_start_time == datetime(2013, 9, 11, 17, 50, 22, 458_000, UTC)
        from neo.rawio import NeuralynxRawIO

        neo = NeuralynxRawIO(str(shared_data / "single-electrode"))
        neo.parse_header()
        np.testing.assert_array_equal(snippets.data[:], neo.get_spike_raw_waveforms())
        ticks = neo.get_spike_timestamps()
        np.testing.assert_allclose(snippets.timestamps[:], (ticks - ticks[0]) / 1e6, rtol=0, atol=1e-9)
    assert ndx_sync.validate(lab.output).ok


def test_the_ramp_keeps_every_value(shared_data, lab):
    shutil.copyfile(shared_data / "ramp.Ncs", lab.raw / "ramp.Ncs")
    dated = METADATA | {"NWBFile": {"session_start_time": "2020-01-01 10:00"}}
    with lab.convert({"volts_per_count": 1e-7}, metadata=dated) as source:
        raw = source.nwb.acquisition["ElectricalSeriesRaw"]
        assert (raw.rate, sorted(raw.data[:, 0])) == (32000, list(range(-32768, 32768)))


@given(
    st.binary(max_size=300),
    st.sampled_from(["ADBitVolts", "InputRange", "ADMaxValue", "TimeCreated"]),
    st.text(max_size=30),
)
def test_any_header_parses(junk, key, value):
    header = parse_header(
        junk + f"\n-ADBitVolts 1\n-InputRange 2\n-ADMaxValue 3\n-{key} {value}".encode("utf-8", "replace")
    )
    assert all(0 < volts < np.inf for volts in header.volts_per_count() or ())


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("sound"))
    lab.ncs(times=record_times(6) + 9000 * (np.arange(6) > 3))
    lab.ncs("CSC2.ncs", rate=32000)
    lab.spikes("TT1.ntt", T0 + np.arange(20) * 5000, np.arange(20) % 3)
    lab.pulses(cue=[0.1, 0.5])
    cheetah.write_header(lab.raw / "VT1.nvt", {})
    cheetah.append_video(lab.raw / "VT1.nvt", T0 + np.arange(5) * 40_000, 5, 6, 7)
    cheetah.write_mclust(lab.raw / "TT2_1.t", T0 // 100 + np.arange(8) * 100)
    return lab, {path: path.read_bytes() for path in sorted(lab.raw.iterdir())}


@settings(max_examples=200)
@given(data=st.data())
def test_a_damaged_file_gives_data_or_a_clear_error(sound_files, data):
    lab, contents = sound_files
    path = data.draw(st.sampled_from(list(contents)))
    damaged = bytearray(contents[path])
    size = {".ncs": 1044, ".ntt": 304, ".nev": 184, ".nvt": 1828, ".t": 4}[path.suffix]
    in_a_record = st.builds(lambda record, at: len(damaged) - size * record + at, st.integers(1, 5), st.integers(0, 19))
    for at, junk in data.draw(
        st.lists(st.tuples(in_a_record | st.integers(0, 450), st.binary(min_size=1, max_size=8)), max_size=4)
    ):
        damaged[at : at + len(junk)] = junk
    path.write_bytes(damaged[: data.draw(st.none() | st.integers(0, len(damaged)))])
    try:
        for series, counts, times in lab.series():
            assert len(counts) == len(times) <= 8 * 512, series.name
            assert np.all(np.diff(times) > 0)
    except InputError as error:
        assert error.remedy
    finally:
        path.write_bytes(contents[path])
