"""Cell classes that were decided outside this file, as by a fit to a whole study, stored beside their features."""

from ndx_sync.analyses.cell_class import FEATURES, LABELS
from ndx_sync.analyses.classification import UNCLASSIFIED
from ndx_sync.analyses.method import Method
from ndx_sync.analyses.parameters import Parameters, ResultName
from ndx_sync.analyses.selection import result_of_type
from ndx_sync.errors import InputError
from ndx_sync.store.result import Column, Result
from ndx_sync.store.source import Source
from ndx_sync.support.names import did_you_mean


class AssignedParameters(Parameters):
    """``labels`` gives, for each label column, each unit's value by its name."""

    features: ResultName
    origin: str
    labels: dict[str, dict[str, str]]


def compute(source: Source, parameters: AssignedParameters, jobs: int) -> Result:
    features = result_of_type(source, parameters.features, "CellClass")
    names = features["unit_name"].tolist()
    strays = [(key, list(LABELS)) for key in parameters.labels if key not in LABELS]
    strays += [(name, names) for units in parameters.labels.values() for name in units if name not in names]
    for stray, known in strays:
        raise InputError(f"'{stray}' is unknown", place="labels", remedy=did_you_mean(stray, known))
    labels = {
        key: [parameters.labels.get(key, {}).get(name, UNCLASSIFIED) for name in names]
        for key in ("label", *parameters.labels)
    }
    kept = [column for column in features.columns if column.name in (*FEATURES, "unit", "unit_name", "unit_area")]
    columns = [*kept, *(Column(key, values, LABELS[key]) for key, values in labels.items())]
    mirrored = dict(zip(features["unit"].tolist(), labels["label"], strict=True))
    return Result("CellClass", describe(parameters), columns, unit_labels=mirrored)


def describe(parameters: AssignedParameters) -> str:
    return f"Cell classes were assigned from the features in '{parameters.features}': {parameters.origin}"


METHOD = Method(parameters=AssignedParameters, compute=compute, describe=describe, reads={"units"})
