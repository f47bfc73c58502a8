import openpyxl
import pytest

from ndx_sync import InputError
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.maze.table_intervals import read_intervals
from ndx_sync_converters.tables.table import TableOptions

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
