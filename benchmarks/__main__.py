import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.inputs import cheetah_session, converted, membrane_session, sorted_session
from ndx_sync_simulator import simulate_sized

ONE_THREAD = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
COMMAND = [sys.executable, "-m", "ndx_sync"]
NEUROCONV = """
import sys
from neuroconv.datainterfaces import NeuralynxRecordingInterface
interface = NeuralynxRecordingInterface(folder_path=sys.argv[1])
interface.run_conversion(sys.argv[2], metadata=interface.get_metadata())
"""
# A child's peak memory starts from its parent's, so a small process stands between.
WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024))
"""
LOCKING = {"method": "spike_field_locking", "epochs": ["trials"], "frequencies": {"start": 2, "stop": 120, "step": 2}}
WPLI = {"method": "pairwise_wpli", "segment": 0.5, "smoothing": 8, "max_frequency": 150}
VM = {"method": "vm_spectrum", "frequencies": {"start": 2, "stop": 200, "step": 2}}


def output_of(command, environment=None):
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return [float(word) for word in done.stdout.split()[-2:]]


def whole_process(label, *command):
    began = time.perf_counter()
    cpu, gigabytes = output_of([sys.executable, "-c", WATCH, *command])
    wall = time.perf_counter() - began
    print(f"{label}: {wall:.2f} s ({cpu:.1f} s of CPU), {gigabytes:.2f} GB", flush=True)
    return wall, cpu


def race(label, path, block, peer):
    def timed(*arguments):
        return output_of([sys.executable, "-m", "benchmarks.contestants", *arguments], ONE_THREAD)

    (cpu, alone), (_, together) = (timed("ours", path, json.dumps(block), jobs) for jobs in (1, 2))
    theirs, _ = timed(peer, path)
    print(
        f"{label}: {cpu:.2f} s, {peer} {theirs:.1f} s: {theirs / cpu:.1f}x; two jobs: {alone / together:.2f}x",
        flush=True,
    )


def spike_field(folder):
    session = cheetah_session(folder, 8, 1200, units=30, spikes=100_000, trial_seconds=20)
    race("spike-field", converted(session), LOCKING, "mne_morlet")


def wpli(folder):
    race("WPLI", converted(cheetah_session(folder, 32, 1199.6)), WPLI, "mne_wpli")


def lomb_scargle(folder):
    race("Lomb-Scargle", converted(membrane_session(folder, 1200)), VM, "nifty")


def convert(folder):
    session, files = cheetah_session(folder, 32, 3600, 2000), [folder / "ours.nwb", folder / "theirs.nwb"]
    ours = whole_process("convert", *COMMAND, "convert", session, "-o", files[0])
    theirs = whole_process("NeuroConv", sys.executable, "-c", NEUROCONV, folder / "raw", files[1])
    sizes = " against ".join(f"{path.stat().st_size / 1e6:.0f} MB" for path in files)
    print(f"convert: {theirs[0] / ours[0]:.1f}x by the clock, {theirs[1] / ours[1]:.1f}x in CPU time; {sizes}")


def _convert_and_analyze(label, session, recipe, *, one_job_too=False):
    path = session.with_suffix(".nwb")
    whole_process(f"{label}, convert", *COMMAND, "convert", session, "-o", path)
    analyze = [*COMMAND, "analyze", path, "--recipe", recipe]
    if one_job_too:
        whole_process(f"{label}, analyze with one job", *analyze, "--jobs", 1, "-o", path.with_name("alone.nwb"))
    whole_process(f"{label}, analyze", *analyze)


def vinck2016(folder):
    session = simulate_sized("vinck2016", folder, trials=60, tetrodes=8, units=100, rest=2900)
    _convert_and_analyze("vinck2016, 32 channels, 2 h, 100 units, 60 trials", session, "vinck2016", one_job_too=True)


def ruikes2024(folder):
    session = simulate_sized("ruikes2024", folder, trials=180, tetrodes=8, units=100, spacing=40)
    _convert_and_analyze("ruikes2024, 32 channels, 2 h, 100 units, 180 trials", session, "ruikes2024", one_job_too=True)


def _scaling(folder, label, channels, rate, lengths):
    for seconds in lengths:
        session = cheetah_session(folder / str(seconds), channels, seconds, rate, 100, 200 * seconds, 20)
        (folder / "recipe.yaml").write_text(
            json.dumps(
                {"analyses": {"locking": LOCKING, "wpli": WPLI | {"channels": [f"CSC{n + 1}" for n in range(32)]}}}
            )
        )
        _convert_and_analyze(f"{label}, {seconds} s", session, folder / "recipe.yaml")


def long(folder):
    _scaling(folder, "32 channels at 2 kHz", 32, 2000, (7200, 72_000))


def wideband(folder):
    _scaling(folder, "128 channels at 32 kHz", 128, 32_000, (60, 600))


def check(folder):
    neuralynx, seconds = sorted_session(folder, 300), {False: [], True: []}
    for is_on in (False, True) * 3:
        (folder / "session.yaml").write_text(json.dumps({"neuralynx": neuralynx | {"units": {"check": is_on}}}))
        command = [*COMMAND, "convert", folder / "session.yaml", "-o", folder / "session.nwb", "--overwrite"]
        seconds[is_on].append(whole_process(f"convert, check: {is_on}", *command)[0])
    print(f"the check adds {statistics.median(seconds[True]) / statistics.median(seconds[False]) - 1:.0%}")


def start_up(_):
    whole_process("--help", *COMMAND, "--help")


CASES = {
    case.__name__: case
    for case in (start_up, spike_field, wpli, lomb_scargle, convert, vinck2016, ruikes2024, long, wideband, check)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"No case {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            CASES[name](Path(scratch, name))
