"""ndx-sync timed beside its peers: `python -m benchmarks [CASE ...]`. Needs Linux or macOS, and 60 GB of disk."""

import json
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.inputs import cheetah_session, converted, membrane_session, probe_file, sorted_session
from benchmarks.timing import COMMAND, RUNS, analyze, judged, race, recipe_of, timed, verdict
from ndx_sync_simulator import simulate_sized

NEUROCONV = """
import sys
from neuroconv.datainterfaces import NeuralynxRecordingInterface
interface = NeuralynxRecordingInterface(folder_path=sys.argv[1])
interface.run_conversion(sys.argv[2], metadata=interface.get_metadata())
"""
LOCKING = {"method": "spike_field_locking", "epochs": ["trials"], "frequencies": {"start": 2, "stop": 120, "step": 2}}
WPLI = {"method": "pairwise_wpli", "segment": 0.5, "smoothing": 8, "max_frequency": 150}
VM = {"method": "vm_spectrum", "frequencies": {"start": 2, "stop": 200, "step": 2}}


def start_up(_):
    print(f"--help: {median(timed('--help', *COMMAND, '--help') for _ in range(RUNS)):.1f} s")


def spike_field(folder):
    session = cheetah_session(folder, 8, 1200, units=30, spikes=100_000, trial_seconds=20)
    race("spike_field", converted(session), LOCKING, ["mne_morlet"], least=16)


def wpli(folder):
    race("wpli", converted(cheetah_session(folder, 32, 1199.6)), WPLI, ["mne_wpli"], least=13)


def probe(folder):
    path = probe_file(folder, 120)
    race("probe, locking", path, LOCKING | {"exclude_within": 0.0002}, ["mne_morlet", 1], least=8)
    race("probe, WPLI", path, WPLI, ["mne_wpli", 24])


def default_recipe(folder):
    """The default recipe, with its tests and checks, beside PPC alone."""
    path = probe_file(folder, 300, channels=96, areas=4, units=288)
    alone = recipe_of(path, locking=LOCKING | {"exclude_within": 0.0002})
    analyze(path, "default", 2)  # which may compile
    for jobs in (1, 2):
        seconds = [[analyze(path, recipe, jobs) for recipe in ("default", alone)] for _ in range(RUNS)]
        whole, ppc = map(median, zip(*seconds, strict=True))
        print(f"default recipe, --jobs {jobs}: {whole:.1f} s against {ppc:.1f} s, {whole / ppc:.2f}x as long", end="")
        print(judged(whole / ppc <= 3, "at most 3x"), flush=True)
    print("the same at four times its length")
    analyze(probe_file(folder / "long", 1200, channels=96, areas=4, units=288), "default", 2)


def large_results(folder):
    """2.1 GB of values."""
    path, aligned = probe_file(folder, 120), {"event": "start_time"}
    recipe = recipe_of(
        path,
        wpli=WPLI | aligned | {"method": "wpli_in_time", "window": [1, 5], "step": 0.1},
        locking={"method": "sliding_locking", "window": [1, 11], "step": 0.05, "exclude_within": 0.0002}
        | aligned
        | {"frequencies": {"start": 8, "stop": 120, "step": 4}},
    )
    analyze(path, recipe, 2)
    timed("verify", *COMMAND, "verify", path.with_name("analysed.nwb"))


def lomb_scargle(folder):
    race("lomb_scargle", converted(membrane_session(folder, 1200)), VM, ["nifty"])


def convert(folder):
    session, files = cheetah_session(folder, 32, 3600, 2000), [folder / "ours.nwb", folder / "theirs.nwb"]
    ours, theirs = [], []
    for _ in range(RUNS):
        for path in files:
            path.unlink(missing_ok=True)
        ours.append(timed("convert", *COMMAND, "convert", session, "-o", files[0]))
        theirs.append(timed("NeuroConv", sys.executable, "-c", NEUROCONV, folder / "raw", files[1]))
    verdict("convert", ours, theirs, least=3.3)
    print("convert: files of " + " against ".join(f"{path.stat().st_size / 1e6:.0f} MB" for path in files))


def check(folder):
    neuralynx, seconds = sorted_session(folder, 300), {False: [], True: []}
    for is_on in (False, True) * RUNS:
        (folder / "session.yaml").write_text(json.dumps({"neuralynx": neuralynx | {"units": {"check": is_on}}}))
        command = [*COMMAND, "convert", folder / "session.yaml", "-o", folder / "session.nwb", "--overwrite"]
        seconds[is_on].append(timed(f"convert, check: {is_on}", *command))
    print(f"check: it adds {median(seconds[True]) / median(seconds[False]) - 1:.0%}")


def _to_a_report(label, session, recipe, jobs=(2,), runs=1, gigabytes=(None, None)):
    print(label, flush=True)
    path, page = session.with_suffix(".nwb"), session.with_suffix(".html")
    timed("convert", *COMMAND, "convert", session, "-o", path, most_gigabytes=gigabytes[0])
    seconds = {count: [] for count in jobs}
    for count in jobs * runs:
        seconds[count].append(analyze(path, recipe, count, gigabytes[1]))
    if len(jobs) > 1:
        one, two = (median(seconds[count]) for count in jobs)
        print(f"  median with two jobs: {two:.0f} s" + judged(two < 120, "under 120 s"))
        print(f"  median with one job: {one:.0f} s, {one / two:.2f}x as long" + judged(one / two >= 1.6, "1.6x"))
    timed("report", *COMMAND, "report", path.with_name("analysed.nwb"), "-o", page)
    print(f"  the report has {page.stat().st_size / 1e6:.1f} MB")


def vinck2016(folder):
    session = simulate_sized("vinck2016", folder, trials=60, tetrodes=8, units=100, rest=2900)
    _to_a_report("vinck2016: 32 channels, 2 h, 100 units, 60 trials", session, "vinck2016", (1, 2), RUNS)


def ruikes2024(folder):
    session = simulate_sized("ruikes2024", folder, trials=180, tetrodes=8, units=100, spacing=40)
    _to_a_report("ruikes2024: 32 channels, 2 h, 100 units, 180 trials", session, "ruikes2024")


def long(folder):
    session = simulate_sized("vinck2016", folder, trials=600, tetrodes=8, units=100, rest=29_000)
    _to_a_report("vinck2016 at ten times its length", session, "vinck2016", gigabytes=(1, 2))


def wideband(folder):
    for seconds in (60, 600):
        session = cheetah_session(folder / str(seconds), 128, seconds, 32_000, 100, 200 * seconds, 20)
        recipe = recipe_of(session, locking=LOCKING, wpli=WPLI | {"channels": [f"CSC{n + 1}" for n in range(32)]})
        _to_a_report(f"wideband: 128 channels at 32 kHz, {seconds} s", session, recipe)


CASES = {
    case.__name__: case
    for case in (
        start_up,
        spike_field,
        wpli,
        probe,
        default_recipe,
        large_results,
        lomb_scargle,
        convert,
        check,
        vinck2016,
        ruikes2024,
        wideband,
        long,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"No case {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            CASES[name](Path(scratch, name))
