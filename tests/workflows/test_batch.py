import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ndx_sync
from ndx_sync.cli.main import main
from ndx_sync.workflows.batch import run_sessions
from ndx_sync_converters.session.renewing import refresh
from tests.cheetah_folders import METADATA, Lab, record_times

RECIPE = {"analyses": {"wpli": {"method": "pairwise_wpli", "frequencies": [10, 40], "shuffles": 20}}}


@pytest.fixture
def sessions(tmp_path):
    paths = []
    for day in range(3):
        lab = Lab(tmp_path / f"day{day}")
        for channel in (1, 2):
            lab.ncs(
                f"CSC{channel}.ncs", record_times(20), np.random.default_rng([day, channel]).integers(-99, 99, 20 * 512)
            )
        paths.append(lab.session(metadata=METADATA | {"NWBFile": {"session_id": f"day{day}"}}))
    return paths


def _statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def test_a_failure_is_named_the_rest_go_on_and_a_second_run_does_only_what_changed(sessions, tmp_path, capsys):
    folder = tmp_path / "out"
    (sessions[1].parent / "raw").rename(sessions[1].parent / "moved")
    (tmp_path / "r.yaml").write_text(str(RECIPE))
    assert (
        main(
            [
                "batch",
                str(tmp_path / "day*" / "session.yaml"),
                "-o",
                str(folder),
                "--recipe",
                str(tmp_path / "r.yaml"),
                "--jobs",
                "1",
            ]
        )
        == 1
    )
    assert f"{sessions[1]}: neuralynx.folder: there is no folder" in capsys.readouterr().out
    assert sorted(path.name for path in folder.iterdir()) == ["R1_day0.nwb", "R1_day2.nwb"]
    (sessions[1].parent / "moved").rename(sessions[1].parent / "raw")
    changed = sessions[2].parent / "raw" / "CSC1.ncs"
    changed.write_bytes(changed.read_bytes()[:-1044])
    assert _statuses(ndx_sync.run_batch(sessions, RECIPE, folder, jobs=1)) == ["up to date", "done", "done"]
    again = [ndx_sync.run_batch(folder / "R1_day0.nwb", RECIPE, tmp_path / "copies") for _ in range(2)]
    assert [_statuses(summary) for summary in again] == [["done"], ["up to date"]]


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_serial_run(sessions, tmp_path):
    from distributed import Client, LocalCluster

    serial = ndx_sync.run_batch(sessions, RECIPE, tmp_path / "serial", jobs=1)
    options = {
        "n_workers": 0,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--nthreads", "1"]
        command += [
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--local-directory",
            str(tmp_path / "dask"),
        ]
        workers = [subprocess.Popen([*command, "--name", f"w{n}"], stderr=subprocess.DEVNULL) for n in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            running = background.submit(
                ndx_sync.run_batch, sessions, RECIPE, tmp_path / "cluster", scheduler=cluster.scheduler_address
            )
            while not list(tmp_path.glob("cluster/.*.partial")) and not running.done():
                time.sleep(0.005)
            busy = [worker.name for worker in cluster.scheduler.workers.values() if worker.processing]
            assert not running.done()
            workers[int(busy[0][1:])].kill()
            summary = running.result(timeout=300)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert summary.ok, summary
    for ours, theirs in zip(summary.outcomes, serial.outcomes, strict=True):
        found, expected = (ndx_sync.read_result(outcome.output, "wpli") for outcome in (ours, theirs))
        assert found.provenance == expected.provenance
        assert found.to_dataframe().equals(expected.to_dataframe())
    assert len(list((tmp_path / "cluster").iterdir())) == 3


def _die_on_day_0(session_file, output, draft):
    if session_file.parent.name == "day0":
        os._exit(1)
    return refresh(session_file, output, draft)


def test_a_local_process_that_dies_takes_only_its_own_session(sessions, tmp_path):
    summary = run_sessions(sessions, tmp_path / "out", RECIPE, _die_on_day_0, scheduler=None, jobs=2)
    assert _statuses(summary) == ["failed", "done", "done"]
