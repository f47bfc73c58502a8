"""Whole processes, by the clock."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

ONE_THREAD = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
COMMAND = [sys.executable, "-m", "ndx_sync"]
RUNS = 3
# A child's peak memory starts from its parent's, so a small process stands between.
_WATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024))
"""


def _numbers_of(command, environment, count=2):
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return [float(word) for word in done.stdout.split()[-count:]]


def _stolen_seconds():
    """What the host of a virtual machine has withheld from its cores. Only Linux tells."""
    counts = Path("/proc/stat")
    return int(counts.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counts.exists() else 0


def judged(is_reached, goal):
    return f"; {'reaches' if is_reached else 'FALLS SHORT OF'} {goal}"


def timed(label, *command, environment=None, most_gigabytes=None):
    before = _stolen_seconds()
    wall, cpu, gigabytes = _numbers_of([sys.executable, "-c", _WATCH, *command], environment, 3)
    goal = "" if most_gigabytes is None else judged(gigabytes < most_gigabytes, f"under {most_gigabytes} GB")
    stolen = _stolen_seconds() - before
    busy = f"; the host withheld {stolen:.1f} s" if stolen > 0.02 * cpu else ""
    print(f"  {label}: {wall:.2f} s ({cpu:.1f} s of CPU{busy}), {gigabytes:.2f} GB{goal}", flush=True)
    return wall


def analyze(path, recipe, jobs, most_gigabytes=None):
    """Into a new copy of the file."""
    output = path.with_name("analysed.nwb")
    output.unlink(missing_ok=True)
    command = [*COMMAND, "analyze", path, "--recipe", recipe, "--jobs", jobs, "-o", output]
    return timed(f"analyze, --jobs {jobs}", *command, environment=ONE_THREAD, most_gigabytes=most_gigabytes)


def recipe_of(path, **blocks):
    path.with_name("recipe.yaml").write_text(json.dumps({"analyses": blocks}), encoding="utf-8")
    return path.with_name("recipe.yaml")


def verdict(label, ours, theirs, least=None):
    ratio = median(theirs) / median(ours)
    goal = "" if least is None else judged(ratio >= least, f"{least:g}x")
    print(f"{label}: {median(ours):.1f} s against {median(theirs):.1f} s, {ratio:.1f}x{goal}", flush=True)


def race(label, path, block, peer, least=None):
    """They take turns, as a shared machine's speed wanders. Our first run may compile, and is not counted."""
    recipe, ours, theirs = recipe_of(path, result=block), [], []
    analyze(path, recipe, 2)
    for _ in range(RUNS):
        ours.append(analyze(path, recipe, 1))
        theirs.append(
            _numbers_of([sys.executable, "-m", "benchmarks.contestants", peer[0], path, *peer[1:]], ONE_THREAD)[1]
        )
    verdict(label, ours, theirs, least)
    print(f"{label}: two jobs are {median(ours) / analyze(path, recipe, 2):.2f}x as fast", flush=True)
