import io
import shlex
import sys
import time

import pytest

from ndx_sync.cli.grammar import build_parser
from ndx_sync.support.progress import progress

(COMMANDS,) = [action.choices for action in build_parser()._actions if action.dest == "command"]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_describes_every_argument_and_its_examples_parse(name):
    assert [action.dest for action in COMMANDS[name]._actions if not action.help] == []
    lines = [line for line in COMMANDS[name].format_help().splitlines() if line.startswith("  ndx-sync ")]
    assert {build_parser().parse_args(shlex.split(line)[1:]).command for line in lines} == {name}


def test_a_terminal_sees_a_total_while_one_item_takes_long(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    for _ in progress([1], "Waiting", 1):
        deadline = time.monotonic() + 30
        while "0/1" not in terminal.getvalue() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert "Waiting" in terminal.getvalue()
