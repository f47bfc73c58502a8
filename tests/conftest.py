import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.update(NO_ET="1", DANDI_NO_ET="1")

gc.set_threshold(50_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


# One worker compiles the loops while the other needs none, or every process would compile them for itself.
_OPENING = ("test_contract.py", "test_nested.py")
# So that no worker is left alone with one at the end.
_LONGEST = ("test_other_demos.py", "test_study.py", "test_demo_figure_eight.py", "test_calibration.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (item.path.name not in _OPENING, item.path.name not in _LONGEST))


def _shared_folder(name):
    folder = SHARED / name
    if not folder.is_dir():
        reason = f"needs the folder ../shared/{name} beside the checkout"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def shared_data():
    """Public files from other labs, which may not be copied into the project."""
    return _shared_folder("data")


@pytest.fixture(scope="session")
def reference():
    """Loads one file of reference values by its stem, as a dict of arrays."""
    import numpy as np

    folder = _shared_folder("reference")
    return lambda stem: dict(np.load(folder / f"{stem}.npz"))


@pytest.fixture
def small_file(tmp_path):
    """A plain NWB file with two channels of noise, two units and two trials, alone in its folder."""
    import numpy as np

    from tests.nwb_files import write_plain_nwb

    rng = np.random.default_rng(0)
    return write_plain_nwb(
        tmp_path / "session.nwb",
        lfp=rng.integers(-900, 900, (8000, 2), dtype=np.int16),
        conversion=1e-6,
        units=[np.sort(rng.uniform(0, 8, 80)) for _ in range(2)],
        unit_groups=["g0", "g1"],
        trials=[(0, 4), (4, 8)],
        epochs={"run": [(1, 3), (5, 7)]},
    )


@pytest.fixture
def lab(tmp_path):
    from tests.cheetah_folders import Lab

    return Lab(tmp_path)


@pytest.fixture(scope="session")
def reference_file(reference, tmp_path_factory):
    from tests.nwb_files import write_reference_nwb

    return write_reference_nwb(tmp_path_factory.mktemp("reference") / "reference.nwb", reference("input"))
