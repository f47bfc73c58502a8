from pathlib import Path
from typing import Literal

import pytest

from ndx_sync import InputError, NdxSyncWarning
from ndx_sync.support.names import safe_file_name
from ndx_sync.support.yaml_input import StrictModel, load_yaml, parse_model, resolve_path

TEXT = "note: 5 µV, Müller\nwindow:\n  - 1e-3\n  - 2\n"
MEANT = {"note": "5 µV, Müller", "window": [0.001, 2]}


class Edge(StrictModel):
    edge: Literal["rising", "falling"] = "rising"
    bit: int


class Session(StrictModel):
    name: str = ""
    events: dict[str, Edge | list[Edge]] | None = None


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "session.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_yaml(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \t\r\n"])
def test_any_unicode_encoding_and_line_end_reads_the_same(load, encoding, newline):
    assert load(TEXT.replace("\n", newline).encode(encoding)) == MEANT


def test_a_code_page_is_read_with_a_warning_that_shows_the_guess(load):
    with pytest.warns(NdxSyncWarning, match="Windows-1252.*line 1.*Müller"):
        assert load(TEXT.encode("cp1252")) == MEANT


@pytest.mark.parametrize("typed", ["050", "no", "on", "1.10", "0x40", "12:30", "2014-04-02", "1_000", "1e3", "7"])
def test_a_name_stays_as_typed(load, typed):
    assert parse_model(Session, load(f"name: {typed}"), file=None).name == typed


def test_keys_may_be_in_any_case_and_numbers_in_hexadecimal(load):
    assert parse_model(Session, load("Events: {Cue: {BIT: 0x0F}}"), file=None).events == {"Cue": Edge(bit=15)}


BOMB = "a0: &a0 [x, x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 30))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 100))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "expands to over"),
        (CHAIN, "nested over"),
        ("a: " + "[" * 5000, "nested over"),
        ("a: &a [*a]", "refers to itself"),
        ("a: " + "x" * 1_000_001, "larger than the limit"),
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice"),
        ("a:\n\tb: 1", "(?s)line 2.*spaces, not tabs"),
        ('folder: "C:\\data"', "single quotes"),
        ("a: !!python/name:os.getcwd", "not valid YAML"),
        ("# nothing", "empty"),
        ("a: " + "9" * 5000, "not a usable number"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_yaml_is_refused_with_its_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event: {}", "s.yaml: unknown key 'event'\n  Remedy: Did you mean 'events'?"),
        ("events: {cue: {bitt: 1}}", "s.yaml: events.cue: unknown key 'bitt'\n  Remedy: Did you mean 'bit'?"),
        ("events: {cue: {}}", "s.yaml: events.cue.bit: this is required"),
        ("events: {cue: [{bit: 1, edge: rise}]}", "s.yaml: events.cue.item 1.edge: 'rise' is not a choice"),
    ],
)
def test_a_fault_is_named_once_at_its_key(load, text, message):
    with pytest.raises(InputError) as caught:
        parse_model(Session, load(text), file="s.yaml")
    assert str(caught.value).startswith(message)


def test_windows_paths(load):
    assert resolve_path(load(r"f: day1\raw")["f"], Path("base")) == Path("base", "day1", "raw")
    with pytest.raises(InputError, match="double quotes"):
        resolve_path(load(r'f: "day1\raw"')["f"], Path("base"))


@pytest.mark.parametrize(
    ("text", "name"),
    [("../../x", "_.._x"), ("..", "_"), ("a\\b:c", "a_b_c"), ("NUL.txt", "_NUL.txt"), ("Ré-1", "Ré-1")],
)
def test_a_name_cannot_leave_its_folder(text, name):
    assert safe_file_name(text) == name


@pytest.mark.parametrize("content", ["note: крыса".encode("cp1251"), "a: é\nb: ".encode() + b"\xe9"])
def test_another_code_page_or_a_mixture_is_refused(load, content):
    with pytest.raises(InputError, match="does not name its code page"):
        load(content)


def test_an_nwb_file_in_place_of_yaml_is_called_binary(small_file):
    with pytest.raises(InputError, match="binary file"):
        load_yaml(small_file)


def test_a_backslash_and_zero_in_double_quotes_is_refused_at_its_line(tmp_path):
    (tmp_path / "a.yaml").write_text('a: 1\nnotes: "D:\\0412"\n')
    with pytest.raises(InputError, match=r"(?s)line 2.*single quotes"):
        load_yaml(tmp_path / "a.yaml")
