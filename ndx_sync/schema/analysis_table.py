"""The base of every stored result."""

from typing import Any

import numpy as np
from hdmf.common import DynamicTable, VectorData
from hdmf.utils import AllowPositional, docval, get_data_shape, get_docval, popargs_to_dict
from pynwb import register_class

from ndx_sync.schema.namespace import NAMESPACE, type_spec

AXIS_DATASETS = {"frequency": "frequencies", "time": "times", "bin": "bins"}


@register_class("ResultColumn", NAMESPACE)
class ResultColumn(VectorData):
    """A column that states its unit and names its axes."""

    __fields__ = ("unit", "axes")

    @docval(
        *get_docval(VectorData.__init__),
        {"name": "unit", "type": str, "doc": "unit of the values", "default": None},
        {"name": "axes", "type": "array_data", "doc": "names of the axes after the row axis", "default": None},
        allow_positional=AllowPositional.ERROR,
    )
    def __init__(self, **kwargs: Any) -> None:
        unit, axes = kwargs.pop("unit"), kwargs.pop("axes")
        super().__init__(**kwargs)
        self.unit = unit
        self.axes = tuple(map(str, axes)) if axes is not None and len(axes) else None


_OWN_ARGUMENTS: tuple[dict[str, Any], ...] = (
    {"name": "method", "type": str, "doc": "name of the method"},
    {"name": "parameters", "type": str, "doc": "the resolved parameters, as JSON"},
    {"name": "seed", "type": int, "doc": "seed of all random draws"},
    {"name": "software_versions", "type": "array_data", "doc": "'name version' entries"},
    {"name": "input_digest", "type": str, "doc": "SHA-256 over the inputs"},
    {"name": "inputs", "type": "array_data", "doc": "'name: SHA-256' entries", "default": None},
    {"name": "notes", "type": "array_data", "doc": "what was left out or chosen", "default": None},
    {"name": "frequencies", "type": "array_data", "shape": (None,), "doc": "in hertz", "default": None},
    {"name": "times", "type": "array_data", "shape": (None,), "doc": "in seconds", "default": None},
    {"name": "bins", "type": "array_data", "shape": (None,), "doc": "bin centres", "default": None},
)


@register_class("AnalysisTable", NAMESPACE)
class AnalysisTable(DynamicTable):
    """The result of one analysis, with its provenance. Shapes are checked on creation, not on reading."""

    __fields__ = tuple(argument["name"] for argument in _OWN_ARGUMENTS)

    @docval(
        *get_docval(DynamicTable.__init__, "name", "description"),
        *_OWN_ARGUMENTS,
        *get_docval(DynamicTable.__init__, "id", "columns", "colnames", "target_tables", "meanings_tables"),
        allow_positional=AllowPositional.ERROR,
    )
    def __init__(self, **kwargs: Any) -> None:
        own = popargs_to_dict([argument["name"] for argument in _OWN_ARGUMENTS], kwargs)
        if not self._in_construct_mode:
            self._check_names({column.name for column in kwargs["columns"] or ()})
        super().__init__(**kwargs)
        for name, value in own.items():
            setattr(self, name, value)
        if not self._in_construct_mode:
            for column in self.columns:
                self._check_column(column)

    def _check_names(self, given: set[str]) -> None:
        missing = [column["name"] for column in self.__columns__ if column["required"] and column["name"] not in given]
        if missing:
            raise ValueError(f"{type(self).__name__} lacks the columns {missing}. Pass them in `columns`.")
        taken = sorted(name for name in given if name in self.__fields__ or name in ("name", "fields"))
        if taken:
            raise ValueError(f"{taken} are attributes of {type(self).__name__}. Give the columns other names.")

    def _check_column(self, column: VectorData) -> None:
        spec = type_spec(self.neurodata_type).get_dataset(column.name)
        kind = spec.data_type_inc if spec else None
        if kind and kind not in (parent.__name__ for parent in type(column).__mro__):
            raise ValueError(f"Column '{column.name}' is a {type(column).__name__}. Make it a {kind}.")
        if not isinstance(column, ResultColumn):
            return
        shape, axes = get_data_shape(column.data)[1:], column.axes or ()
        if len(shape) != len(axes):
            raise ValueError(f"Column '{column.name}' has {len(shape)} axes after its rows. Name each in `axes`.")
        if spec:
            allowed = [spec.dims] if isinstance(spec.dims[0], str) else spec.dims
            if ["row", *axes] not in map(list, allowed):
                raise ValueError(f"Column '{column.name}' has the axes {['row', *axes]}. Use one of {allowed}.")
        for axis, length in zip(axes, shape, strict=True):
            if axis in AXIS_DATASETS and np.shape(getattr(self, AXIS_DATASETS[axis])) != (length,):
                raise ValueError(
                    f"Column '{column.name}' has {length} values along {axis}. "
                    f"Give `{AXIS_DATASETS[axis]}` as many coordinates."
                )
