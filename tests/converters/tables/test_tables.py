import openpyxl
import pytest

from ndx_sync import InputError, NdxSyncWarning
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.table_intervals import read_intervals
from ndx_sync_converters.tables.table import TableOptions
from tests.cheetah_folders import record_times

MEANT = ([[1.5, 2.25], [1003.0, 1004.125]], ["café", "b, c"])
CLEAN = 'start_time,stop_time,label\n1.5,2.25,café\n1003,1004.125,"b, c"\n'


def _read(folder, content, name="t.csv", origin=None, **options):
    if content is not None:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    intervals, columns = read_intervals(TableOptions(file=name, **options), Context(folder, origin=origin))
    return intervals.tolist(), list(columns.get("label", ()))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        "Whisking, day 3;;\n;;\nStart Time;STOP_TIME;Label\r\n1,5;2,25;café\r\n;;\r\n1.003;1.004,125;b, c\r\n",
        "sep=;\nstart_time;stop_time;label\n1,5;2,25;café\n1003;1004,125;b, c",
        " start_time\tstop_time \tlabel\t\n1003\t1004.125\tb, c\n\n1.5\t 2.25\tcafé\t\n",
        'start_time (ms),stop_time [ms],label\n1500.0,2250,café\n"1,003,000",1004125,"b, c"\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert _read(tmp_path, content) == MEANT


def test_a_workbook_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Day 3"], [], ["start_time", "Stop time", "label"], [1.5, 2.25, "café"], [1003, "1004.125", "b, c"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert _read(tmp_path, None, "t.xlsx") == MEANT


def test_times_on_the_acquisition_clock(tmp_path):
    text = "start_time,stop_time\n5001500000,5002250000\n"
    assert _read(tmp_path, text, origin=5_000_000_000, clock="acquisition", time_unit="us")[0] == [[1.5, 2.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("start_time;stop_time\n1,234;2,345\n", r"(?s)line 2.*decimal mark or a thousands.*decimal"),
        ("start_time,stop_time\n1,5,2,5\n", "line 2: this line has 4 cells"),
        ("start_time,stop_time\n1,2\n3,x\n", "line 3: 'x' in 'stop_time' is not a number"),
        ("start_time,stop_time\n2,1\n", "does not stop after"),
        ("start,stop_time\n1,2\n", "no header has the column 'start_time'"),
        ("start_time,stop_time\n", "no rows"),
        ("\n", "is empty"),
        ("start_time;end\n1;2\n", "no header has the column 'stop_time'"),
        ('start_time,stop_time,label\n1,2,"a\n3,4,b\n', "line 2: a quote is not closed"),
        ('label,start_time,stop_time\n"a,1,2\nb,3,4\n"c",5,6\n', "line 2: a quote is not closed"),
        ('start_time,stop_time,label\n1,2,a\n3,4,"b\n5,6\n7,8,c"\n', "line 3: a quote is not closed"),
        ("start_time (ms);stop_time (ms)\n2.500;7.250\n", "line 2: '2.500' may have a decimal mark or a thousands"),
        ("start_time (us)\tstop_time (us)\n900\t7.250\n", "line 2: '7.250' may have a decimal mark or a thousands"),
        ("start_time (ms),stop_time\n2500,7250\n", "'start_time' in ms, and 'stop_time' without a unit"),
        ("start_time,stop_time,is_excluded\n1,2,\n3,4,maybe\n", "line 3: 'maybe' in 'is_excluded' is neither"),
        ("start_time,stop_time" + ",x" * 600, "500 columns"),
    ],
)
def test_an_unclear_table_is_refused_at_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        _read(tmp_path, content)


def test_a_channel_table(lab):
    for number in (1, 2):
        lab.ncs(f"CSC{number}.ncs")
    (lab.folder / "map.csv").write_text("Channel;Tetrode;Area\n1;1;CA1\ncsc2;TT2;S1\n")
    electrodes = lab.build({"channel_table": "map.csv"}).electrodes
    assert (electrodes["group_name"].data, electrodes["location"].data) == (["TT1", "TT2"], ["CA1", "S1"])


def test_a_remark_may_have_line_breaks_and_inch_marks(tmp_path):
    text = 'start_time,stop_time,label\n1,2,"slow,\nthen fast, twice, 3 times"\n3,4,a 5" ramp\n'
    assert _read(tmp_path, text)[1] == ["slow,\nthen fast, twice, 3 times", 'a 5" ramp']


def test_doubtful_dots_are_warned_of_or_set(tmp_path):
    text = "start_time;stop_time\n2.500;7.250\n"
    with pytest.warns(NdxSyncWarning, match="If they mark thousands"):
        assert _read(tmp_path, text)[0] == [[2.5, 7.25]]
    assert _read(tmp_path, text, decimal=",", time_unit="ms")[0] == [[2.5, 7.25]]


@pytest.mark.parametrize("words", ["WAHR FALSCH", "VRAI FAUX", "WAAR ONWAAR", "ИСТИНА ЛОЖЬ", "YANLIŞ DOĞRU"])
def test_truth_values_in_any_language(lab, words):
    lab.ncs()
    yes, no = words.split()[:: -1 if "YAN" in words else 1]
    text = f"start_time;stop_time;is_excluded;correct\n0;0,5;{yes};{no}\n0,5;1;{no};{yes}\n1;1,5;y;{no}\n1,5;2;;{no}\n"
    (lab.folder / "t.csv").write_text(text, encoding="utf-8")
    trials = lab.build(trials={"file": "t.csv"}).trials
    assert trials["is_excluded"].data == [True, False, True, False]
    assert trials["correct"].data == [False, True, False, False]


def test_spellings_of_one_tetrode_and_area_are_one_and_fill_in_the_starter_file(lab):
    for number in (1, 2, 3, 4):
        lab.ncs(f"CSC{number}.ncs")
    text = "channel,tetrode,area\n1,1,dorsal CA1\n02,tt01,Dorsal\u00a0ca1\n3,TT 1,dorsal  CA1\n4,2,DORSAL CA1\n"
    (lab.folder / "map.csv").write_text(text, encoding="utf-8")
    electrodes = lab.build({"channel_table": "map.csv", "tetrodes": {"TT01": {"area": "unknown"}}}).electrodes
    assert electrodes["group_name"].data == ["TT01", "TT01", "TT01", "TT2"]
    assert electrodes["location"].data == ["dorsal CA1"] * 4
    with pytest.raises(InputError, match="TT1 is in both CA1 and S1"):
        lab.build({"tetrodes": {"TT1": {"area": "CA1"}, "tt01": {"area": "S1"}}})


def test_whatever_lies_beyond_the_recording_is_warned_of(lab):
    lab.ncs(times=record_times(40))  # 10.24 s
    events = lab.pulses(cue=[1, 9.5, 30], early=[2])
    epochs = {"typo": {"event": "early", "window": [500, 4500]}, "fine": {"event": "early", "window": [-2, 8]}}
    lab.build(events=events, trials={"start": "cue", "window": [0, 1]}, epochs=epochs)
    assert [line.partition(", which lasts")[0].strip() for line in lab.account.splitlines() if "outside" in line] == [
        "event cue: 1 of 3 times lie outside the recording",
        "trials: 2 of 3 trials lie outside the recording (1 only in part)",
        "epoch typo: 1 of 1 interval lie outside the recording",
    ]
