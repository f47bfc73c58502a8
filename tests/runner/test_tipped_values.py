"""`verify` allows what another processor's rounding can do to a count or a p value, and no more."""

import h5py
import numpy as np
import pytest

import ndx_sync

RECIPE = {
    "analyses": {"a": {"method": "spike_field_locking", "epochs": ["run"], "frequencies": [8, 40], "shuffles": 99}}
}


@pytest.mark.parametrize(("changes", "agrees"), [([0.01, 0], True), ([0.02, 0], False), ([0.01, 0.01], False)])
def test_a_few_values_may_differ_by_one_shuffle(small_file, changes, agrees):
    ndx_sync.analyze(small_file, RECIPE)
    with h5py.File(small_file, "r+") as file:
        file["processing/ecephys/a/shuffle_p"][:] += np.array(changes)
    assert ndx_sync.verify(small_file).ok == agrees


@pytest.mark.parametrize(("count", "change", "agrees"), [(1, 1e-4, True), (1, 1e-3, False), (9, 1e-4, False)])
def test_a_few_means_of_phases_may_be_a_little_further_off(small_file, count, change, agrees):
    ndx_sync.analyze(small_file, {"analyses": {"a": {"method": "spike_field_locking", "epochs": ["run"]}}})
    with h5py.File(small_file, "r+") as file:
        file["processing/ecephys/a/ppc0"][0, 10 : 10 + count] += change
    assert ndx_sync.verify(small_file).ok == agrees
