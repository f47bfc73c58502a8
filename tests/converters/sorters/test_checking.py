"""Sortings against the signal that they claim to be of."""

import numpy as np
import pytest

from ndx_sync import InputError
from tests.cheetah_folders import trains
from tests.wideband import (
    CHANNELS,
    LENGTH,
    PAUSE,
    RATE,
    TETRODES,
    TRAINS,
    seconds_of,
    write_phy,
    write_t_file,
    write_wideband,
)

OTHER_SESSION = {unit: np.sort(np.random.default_rng(50 + unit).integers(200, LENGTH - 200, 200)) for unit in TRAINS}


def test_a_right_sorting_is_borne_out_even_for_a_faint_unit(planted):
    write_phy(planted.raw / "ks")
    assert list(trains(planted.build(TETRODES))) == ["TT1_0", "TT1_1", "TT2_2"]
    assert "3 of 3 units: their spikes show in the wideband signal" in planted.account


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda samples: samples + 40, r"2\.0 ms before their times"),
        (lambda samples: samples[samples > 512] - 512, r"25\.6 ms after their times"),
        (lambda samples: samples[samples < LENGTH // 2 - 5 * RATE] + 5 * RATE, r"5\.0000 s before their times"),
        (
            lambda samples: samples - 150 * (samples > 0.8 * LENGTH),
            r"late in the session\. They show on TT\d 7\.5 ms after",
        ),
    ],
    ids=["a filter's delay", "a record", "a start", "lost samples"],
)
def test_an_offset_is_refused_and_measured(planted, change, found):
    write_phy(planted.raw / "ks", {unit: change(samples) for unit, samples in TRAINS.items()})
    with pytest.raises(InputError, match=f"(?s)contradicts the sorting in ks.*{found}.*check: false"):
        planted.build(TETRODES)
    assert len(planted.build(TETRODES | {"units": {"check": False}}).units) == 3
    assert "`neuralynx.units.check` is off" in planted.account


def test_times_that_skip_the_pause_are_refused(planted):
    write_t_file(planted.raw / "TT2_1.t", TRAINS[2] / RATE)
    with pytest.raises(InputError, match=rf"TT2_1 .* late in the session\. They show on TT2 {PAUSE:.3f}\d s after"):
        planted.build(TETRODES)


def test_another_tetrode_is_refused_and_named(planted):
    write_phy(planted.raw / "ks")
    listed = {"units": {"sorted": {"path": "raw/ks", "channels": CHANNELS[::-1]}}}
    with pytest.raises(InputError, match="show on TT2, and not on TT1"):
        planted.build(TETRODES | listed)
    write_t_file(planted.raw / "TT2_5.t", seconds_of(TRAINS[0]))
    with pytest.raises(InputError, match=r"(?s)TT2_5 show on TT1, and not on TT2.*`neuralynx.tetrodes`"):
        planted.build(TETRODES | {"units": {"source": "mclust"}})


def test_another_sessions_sorting_is_refused_and_one_cluster_of_noise_is_warned_of(planted):
    write_phy(planted.raw / "other", OTHER_SESSION)
    with pytest.raises(InputError, match="do not show on TT"):
        planted.build(TETRODES)
    write_phy(planted.raw / "own", TRAINS | {1: OTHER_SESSION[1]})
    planted.build(TETRODES | {"exclude": "other"})
    assert "TT1_1: its spikes do not show on TT1" in planted.account


def test_what_cannot_be_checked_is_said(lab):
    write_wideband(lab, ["CSC1", "CSC7"])
    for name, samples in {
        "TT1_1": TRAINS[0],
        "TT1_2": OTHER_SESSION[0],
        "TT1_3": TRAINS[1][:9],
        "TT5_1": OTHER_SESSION[1],
    }.items():
        write_t_file(lab.raw / f"{name}.t", seconds_of(samples))
    one_wire = {"tetrodes": {"TT1": {"channels": "CSC1"}, "TT2": {"channels": "CSC7"}}}
    lab.build(one_wire)
    assert "1 of 4 units: their spikes show" in lab.account
    assert "TT1_3: not checked: it has under 20 spikes" in lab.account
    assert "TT5_1: not checked: its tetrode has no wideband channel" in lab.account
    write_wideband(lab, ["CSC1", "CSC7"], DspHighCutFrequency=475)
    lab.build(one_wire)
    assert "no wideband channel that could show a spike" in lab.account
