"""Converting and analysing many sessions, in local processes or on a Dask cluster."""

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from ndx_sync.errors import InputError, NdxSyncWarning
from ndx_sync.recipes import Recipe, load_recipe
from ndx_sync.runner.plan import parse_analyses
from ndx_sync.runner.running import AnalysisSummary, analyze, checked_jobs
from ndx_sync.store.reading.source import open_source
from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.writer import check_writable
from ndx_sync.support.addresses import is_zarr, shown
from ndx_sync.support.files import put_in_place, require_closed
from ndx_sync.support.interrupts import interruptible
from ndx_sync.support.names import counted
from ndx_sync.support.paths import Paths, require_folder_or_nothing
from ndx_sync.support.progress import progress
from ndx_sync.support.start_up import finish_loading
from ndx_sync.workflows.batch_inputs import is_nwb_input, outputs_of
from ndx_sync_converters.session.conversion import wideband_path
from ndx_sync_converters.session.renewing import refresh

# Given a session file, an output and a draft, converts to the draft if the output is out of date, and says so.
Refresh = Callable[[Path, Path, Path], bool]


@dataclass(frozen=True)
class Outcome:
    """``status`` is 'done', 'up to date' or 'failed'. ``source`` is a path, or a URL as text."""

    source: Path | str
    output: Path
    status: str
    detail: str = ""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class BatchSummary:
    outcomes: list[Outcome]

    @property
    def ok(self) -> bool:
        return all(outcome.status != "failed" for outcome in self.outcomes)

    def __str__(self) -> str:
        width = max(len(outcome.output.name) for outcome in self.outcomes)
        lines = []
        for one in self.outcomes:
            detail = (
                f"{shown(one.source)}\n    " + one.detail.replace("\n", "\n    ")
                if one.status == "failed"
                else one.detail
            )
            lines.append(f"{one.output.name:<{width}}  {one.status:<10}  {one.seconds:6.1f} s  {detail}".rstrip())
            lines += [f"    warning: {message}" for message in one.warnings]
        failed = sum(outcome.status == "failed" for outcome in self.outcomes)
        return "\n".join([*lines, f"{len(self.outcomes) - failed} of {len(self.outcomes)} sessions are ready."])


@dataclass(frozen=True)
class _Task:
    source: Path | str
    output: Path
    recipe: Recipe
    refresh: Refresh
    jobs: int
    results_only: bool

    def failed(self, error: BaseException) -> Outcome:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, BrokenProcessPool):
            cause = "its process died, perhaps for lack of memory. Run again with fewer --jobs."
        return Outcome(self.source, self.output, "failed", cause.replace(self.draft.name, self.output.name))

    @property
    def draft(self) -> Path:
        return self.output.with_name(f".{self.output.stem}.next.nwb")


def run_batch(
    inputs: Paths,
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    jobs: int | None = None,
    results_only: bool = False,
) -> BatchSummary:
    """Make one analysed NWB file in the folder ``output`` from each session file or NWB file of ``inputs``.

    A URL or NWB-Zarr gives a file of results alone, as any NWB file does with ``results_only``. A Dandiset's URL stands
    for all its NWB assets.

    Only what is out of date is done. Sessions run in ``jobs`` local processes (so a script needs ``if __name__ ==
    "__main__":``), or on the Dask cluster at ``scheduler`` with ``jobs`` threads each. One that fails does not stop the
    rest.

    Returns ``ok``, and ``outcomes`` with each session's ``output``, ``status`` and ``warnings``.
    """
    return run_sessions(inputs, output, recipe, refresh, scheduler=scheduler, jobs=jobs, results_only=results_only)


def run_sessions(
    inputs: Paths,
    output: str | os.PathLike[str],
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    refresh: Refresh,
    *,
    scheduler: str | None,
    jobs: int | None,
    results_only: bool = False,
) -> BatchSummary:
    loaded, folder = load_recipe(recipe), Path(output).resolve()
    parse_analyses(loaded)
    require_folder_or_nothing(folder)
    outputs = outputs_of(inputs, folder)
    sources = list(outputs)
    cores = checked_jobs(jobs)
    workers = min(cores, len(sources))
    each = (jobs or 1) if scheduler else cores // workers
    tasks = [_Task(source, outputs[source], loaded, refresh, each, results_only) for source in sources]
    finished = _on_cluster(tasks, scheduler) if scheduler else _locally(tasks, workers)
    outcomes = {outcome.source: outcome for outcome in progress(finished, "Sessions", len(tasks))}
    return BatchSummary([outcomes[source] for source in sources])


def _run(task: _Task) -> Outcome:
    began, is_nwb = time.monotonic(), is_nwb_input(task.source)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NdxSyncWarning)
        try:
            with interruptible():
                task.output.parent.mkdir(parents=True, exist_ok=True)
                with locked(task.output):
                    renewed, summary = _bring_up_to_date(task, is_nwb)
        except Exception as error:  # whatever one session does, the others go on
            return task.failed(error)
    computed = sum(status in ("computed", "replaced") for status in summary.statuses.values())
    skipped = [name for name, status in summary.statuses.items() if status.startswith("skipped")]
    parts = ["converted"] if renewed and not is_nwb else []
    if computed:
        parts.append(counted(computed, "result"))
    if skipped:
        parts.append(f"skipped {', '.join(skipped)}")
    messages = tuple(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, NdxSyncWarning)))
    status = "done" if renewed or computed else "up to date"
    return Outcome(task.source, task.output, status, "; ".join(parts), time.monotonic() - began, messages)


def _locally(tasks: list[_Task], workers: int) -> Iterator[Outcome]:
    """Each process has a pool to itself, as a shared pool would break as a whole when one of them dies."""
    if workers == 1:
        yield from map(_run, tasks)
        return
    waiting = deque(tasks)
    running: dict[Future[Outcome], tuple[_Task, ProcessPoolExecutor]] = {}
    idle: list[ProcessPoolExecutor] = []
    with ExitStack() as pools:
        while waiting or running:
            while waiting and len(running) < workers:
                pool = (
                    idle.pop()
                    if idle
                    else pools.enter_context(ProcessPoolExecutor(1, get_context("spawn"), finish_loading))
                )
                with suppress(BrokenProcessPool):  # it died while idle, and the next one takes the task
                    future = pool.submit(_run, waiting[0])
                    running[future] = waiting.popleft(), pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                error = future.exception()
                idle += [] if error else [pool]
                yield task.failed(error) if error else future.result()


def _on_cluster(tasks: list[_Task], address: str) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise InputError("Dask is not installed", remedy='Install the extra: pip install ".[cluster]".') from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}", remedy="Start it, or check the address.") from None
    with client:
        futures = {client.submit(_run, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # Dask gives up on a task that has killed several workers
                yield futures[future].failed(error)


def _bring_up_to_date(task: _Task, is_nwb: bool) -> tuple[bool, AnalysisSummary]:
    """An earlier output gives way only to one that is converted and analysed."""
    if isinstance(task.source, str) or is_zarr(task.source) or (is_nwb and task.results_only):
        options = {"output": task.output, "replace": True, "jobs": task.jobs, "results_only": True}
        return False, analyze(task.source, task.recipe, **options)  # type: ignore[arg-type]
    places = {task.output: task.output}
    if task.output.exists():
        check_writable(task.output, overwrite=True)
        require_closed(task.output)
        places = {wideband_path(task.draft): wideband_path(task.output), task.draft: task.output}
    *_, draft = places
    drafts = [path for path in places if path != task.output]
    try:
        for path in drafts:
            path.unlink(missing_ok=True)  # left by a run that died
        renewed = _is_stale_copy(task.source, task.output) if is_nwb else task.refresh(task.source, task.output, draft)
        target = draft if renewed else task.output
        summary = analyze(task.source if is_nwb else target, task.recipe, output=target, replace=True, jobs=task.jobs)
        for path in filter(Path.exists, drafts):
            put_in_place(path, places[path].resolve())
        return renewed, summary
    finally:
        for path in drafts:
            path.unlink(missing_ok=True)


def _is_stale_copy(source: Path, output: Path) -> bool:
    if not output.exists():
        return True
    if not source.exists() or source.stat().st_mtime <= output.stat().st_mtime:
        return False
    with open_source(source) as new, open_source(output) as old:
        sessions = {
            (f.session_id, f.session_start_time, getattr(f.subject, "subject_id", None)) for f in (new.nwb, old.nwb)
        }
    return len(sessions) == 1
