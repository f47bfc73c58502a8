"""The copy that is made while results are computed."""

import time

import pytest

import ndx_sync
from ndx_sync import InputError
from ndx_sync.runner.analysis import Analysis
from ndx_sync.store.writing.copying import Copy

RECIPE = {"analyses": {"power": {"method": "power_spectrum"}}}


def test_it_is_made_during_the_computing_and_removed_if_that_fails(small_file, monkeypatch):
    before, draft = small_file.read_bytes(), small_file.with_name(".session.nwb.partial")

    def wait_for_the_copy(*_):
        for _ in range(3000):
            if draft.exists() and draft.read_bytes() == before:
                raise InputError("it saw the copy", remedy="None is needed.")
            time.sleep(0.01)
        pytest.fail("no copy was made")

    monkeypatch.setattr(Analysis, "compute", wait_for_the_copy)
    with pytest.raises(InputError, match="it saw the copy"):
        ndx_sync.analyze(small_file, RECIPE)
    assert list(small_file.parent.iterdir()) == [small_file]
    assert small_file.read_bytes() == before


def test_none_is_made_when_all_is_up_to_date(small_file, monkeypatch):
    ndx_sync.analyze(small_file, RECIPE)
    monkeypatch.setattr(Copy, "begin", lambda _: pytest.fail("it copied"))
    assert ndx_sync.analyze(small_file, RECIPE).statuses == {"power": "up to date"}
