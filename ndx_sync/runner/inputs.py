"""What an analysis reads from a file: whether it is all there, and a digest of each part."""

from collections.abc import Callable, Collection
from typing import Any

from ndx_sync.errors import AbsentError, InputError
from ndx_sync.methods.base.parameters import EpochParameters, FieldParameters, UnitParameters
from ndx_sync.methods.base.selection import require_units, select_fields, select_units
from ndx_sync.runner.analysis import Analysis
from ndx_sync.runner.costing import too_costly
from ndx_sync.store.digest import digest_of
from ndx_sync.store.epochs import WHOLE_RECORDING, Epoch
from ndx_sync.store.reading.fields import Fields
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.names import did_you_mean

_NOUNS = {"epochs": "epoch", "events": "event", "areas": "area", "columns": "trial column", "results": "result"}
_UNIT_METRICS = ("snr", "refractory_violations", "isolation_distance", "firing_rate")


def find_problems(
    source: Source, analysis: Analysis, coming_results: Collection[str] = (), coming_epochs: Collection[str] = ()
) -> list[InputError]:
    """All that stands in the way, as far as it can be told before the ``coming`` things are computed."""
    source = analysis.view(source)
    try:
        problems = _missing_names(source, analysis, coming_results, coming_epochs)
        problems += _other_tables(source, [n for n in analysis.needs("results") if n not in coming_results])
    except InputError as error:
        return [error]
    for content, read in _CONTENTS.items():
        if content in analysis.reads:
            problems += _attempt(read, source, analysis.parameters)
    checkable = _without_coming(analysis, coming_results, coming_epochs)
    if problems or checkable is None:
        return problems
    for content, kind, select in (("fields", FieldParameters, select_fields), ("units", UnitParameters, select_units)):
        if content in checkable.reads and isinstance(checkable.parameters, kind):
            problems += _attempt(select, source, checkable.parameters)
    if problems:
        return problems
    try:
        # Before the method's own check, which may build what is too large.
        if refusal := too_costly(source, checkable):
            return refusal if checkable == analysis else too_costly(source, _narrowest(source, analysis, checkable))
        return list(checkable.method.check(source, checkable.parameters) or []) if checkable.method.check else []
    except InputError as error:
        return [error]


def _narrowest(source: Source, analysis: Analysis, checkable: Analysis) -> Analysis:
    """With one channel or unit, where another analysis has yet to choose them. It is costed again in its turn."""
    parameters, changes = checkable.parameters, {}
    if isinstance(parameters, FieldParameters) and isinstance(getattr(analysis.parameters, "channels", None), str):
        changes["channels"] = [select_fields(source, parameters).channels[0].name]
    if isinstance(parameters, UnitParameters) and isinstance(getattr(analysis.parameters, "units", None), str):
        changes["units"] = [select_units(source, parameters)[0].name]
    return checkable.with_parameters(**changes)


def _attempt(read: Callable[[Source, Any], object], source: Source, parameters: Any) -> list[InputError]:
    try:
        read(source, parameters)
    except InputError as error:
        return [error]
    return []


def _require_trials(source: Source, _: Any) -> None:
    if source.trials.empty:
        raise AbsentError("the file has no trials", remedy="Add `trials` to the session file and convert again.")


_CONTENTS: dict[str, Callable[[Source, Any], object]] = {
    "fields": lambda source, parameters: source.fields(getattr(parameters, "series", None)),
    "units": lambda source, _: require_units(source),
    "trials": _require_trials,
    "speed": lambda source, _: source.speed,
}


def _missing_names(
    source: Source, analysis: Analysis, coming_results: Collection[str], coming_epochs: Collection[str]
) -> list[InputError]:
    known: dict[str, Callable[[], list[str]]] = {
        "epochs": lambda: [*source.epoch_names, *coming_epochs, WHOLE_RECORDING],
        "events": lambda: source.event_names,
        "areas": lambda: _areas(source, analysis.needs("areas")),
        "columns": lambda: list(source.trials.columns),
        "results": lambda: [*source.result_names, *coming_results],
    }
    problems: list[InputError] = []
    for kind, noun in _NOUNS.items():
        for name in analysis.needs(kind):
            if name not in known[kind]():
                if kind == "epochs" and source.epochs.get(name) is not None:
                    continue
                remedy = did_you_mean(name, dict.fromkeys(known[kind]()))
                if kind == "events" and name in source.trials:
                    problems += _attempt(Source.event, source, name)
                    continue
                if kind != "results":
                    remedy += f" A recipe can map it to your own name: `names: {{{kind}: {{{name}: YOURS}}}}`."
                problems.append(AbsentError(f"the file has no {noun} '{name}'", remedy=remedy))
    return problems


def _areas(source: Source, wanted: list[str]) -> list[str]:
    """The units are read only if the channels do not have them all."""
    areas = [channel.area for channel in (*source.channels, *source.plain_channels)]
    return areas if set(wanted) <= set(areas) else [*areas, *(unit.area for unit in source.units)]


def _other_tables(source: Source, names: list[str]) -> list[InputError]:
    """A result's rows of units or electrodes would point at others."""
    problems = []
    for name in (name for name in names if name in source.result_names):
        result = source.result(name)
        theirs, referred = source.choosing(source.choice_behind(result)), {c.refers_to for c in result.columns}
        if "units" in referred and getattr(theirs.unit_table, "place", None) != getattr(
            source.unit_table, "place", None
        ):
            problems.append(InputError(f"'{name}' is of other units", remedy="Give both the same `units_table`."))
        if "electrodes" in referred and theirs.plain_channels != source.plain_channels:
            problems.append(InputError(f"'{name}' is of other channels", remedy="Give both the same `series`."))
    return problems


def _without_coming(analysis: Analysis, results: Collection[str], epochs: Collection[str]) -> Analysis | None:
    """The analysis with all channels and units in place of a coming selection; None if it needs more than that."""
    parameters = analysis.resolved_parameters
    selections = [key for key in ("channels", "units") if isinstance(parameters.get(key), str)]
    changes: dict[str, Any] = {key: None for key in selections if parameters[key] in results}
    if isinstance(parameters.get("epochs"), list) and (present := [e for e in parameters["epochs"] if e not in epochs]):
        changes["epochs"] = present
    try:
        analysis = analysis.with_parameters(**changes)
    except InputError:
        return None
    waits = set(analysis.needs("results")) & set(results) or set(analysis.needs("epochs")) & set(epochs)
    return None if waits else analysis


def digest_inputs(source: Source, analysis: Analysis) -> dict[str, str]:
    source, parameters, reads = analysis.view(source), analysis.parameters, analysis.reads
    epochs = analysis.needs("epochs")
    if isinstance(parameters, EpochParameters) and parameters.epochs is None:
        epochs.append(WHOLE_RECORDING)
    inputs = {
        **{f"epoch {name}": epoch_digest(source.epoch(name)) for name in epochs},
        **{f"event {name}": digest_of(source.event(name)) for name in analysis.needs("events")},
        **{f"result {name}": result_digest(source.result(name)) for name in analysis.needs("results")},
    }
    # Events are placed in trials, so whatever reads one depends on the trials too.
    if not source.trials.empty and (
        reads & {"trials", "trials if any"} or analysis.needs("columns") or analysis.needs("events")
    ):
        used = {"start_time", "stop_time", "is_excluded", *analysis.needs("columns")}
        inputs["trials"] = digest_of([[n, source.trials[n].to_numpy()] for n in sorted(used) if n in source.trials])
    if "fields" in reads:
        fields = _fields(source, parameters)
        inputs["fields"] = fields.digest()
        if offsets := [sorted(series.offsets.stated.items()) for series in fields.series if series.offsets.stated]:
            inputs["sampling offsets"] = digest_of(offsets)
    if reads & {"fields", "units"} or analysis.method.other_inputs:
        inputs["invalid_times"] = digest_of(source.invalid_times)
    if "units" in reads:
        inputs["units"] = source.units_digest
        if probes := [group for group in source.electrodes.groups if source.electrodes.is_probe(group)]:
            positions = [source.electrodes.positions(group) for group in probes]
            inputs["sites"] = digest_of([sorted(unit.sites) for unit in source.units], positions)
    if "waveforms" in reads:
        shapes = [[shape.volts, shape.rate] if shape else None for shape in map(source.waveform, source.units)]
        inputs["waveforms"] = digest_of(shapes, [source.unit_column(name) for name in _UNIT_METRICS])
    if "speed" in reads:
        inputs["speed"] = digest_of(source.speed.times, source.speed.values, source.speed.unit)
        if source.speed.position is not None:
            inputs["position"] = digest_of(source.speed.position)
    if analysis.method.other_inputs:
        inputs.update(analysis.method.other_inputs(source, parameters))
    return inputs


def _fields(source: Source, parameters: Any) -> Fields:
    return select_fields(source, parameters) if isinstance(parameters, FieldParameters) else source.fields()


def epoch_digest(epoch: Epoch) -> str:
    return digest_of(epoch.spans, epoch.trial)


def result_digest(result: Result) -> str:
    return digest_of([[column.name, column.data] for column in result.columns], result.frequencies, result.times)


def changed_inputs(stored: dict[str, str], current: dict[str, str]) -> list[str]:
    """The stored inputs that differ now. One that only a later release records is not a change."""
    return [name for name, digest in stored.items() if current.get(name) != digest]
