"""How a file was made from a lab's files."""

from typing import Any

from hdmf.build import ObjectMapper
from hdmf.utils import AllowPositional, docval
from pynwb import register_class, register_map
from pynwb.file import LabMetaData

from ndx_sync.schema.namespace import NAMESPACE


@register_class("ConversionRecord", NAMESPACE)
class ConversionRecord(LabMetaData):
    """The settings, clock origin, source files and account of a conversion. ``record["source_files"]`` is a table."""

    __nwbfields__ = ("settings", "software_versions", "clock_origin_microseconds", {"name": "tables", "child": True})

    @docval(
        {"name": "settings", "type": str, "doc": "the session file's settings, as JSON"},
        {"name": "software_versions", "type": "array_data", "doc": "'name version' entries"},
        {"name": "clock_origin_microseconds", "type": int, "doc": "acquisition clock at time zero", "default": None},
        {"name": "tables", "type": (list, tuple), "doc": "DynamicTables", "default": None},
        {"name": "name", "type": str, "doc": "name of this record", "default": "conversion"},
        allow_positional=AllowPositional.ERROR,
    )
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(name=kwargs["name"])
        self.settings = kwargs["settings"]
        self.software_versions = kwargs["software_versions"]
        self.clock_origin_microseconds = kwargs["clock_origin_microseconds"]
        self.tables = tuple(kwargs["tables"] or ())

    def __contains__(self, name: str) -> bool:
        return any(table.name == name for table in self.tables)

    def __getitem__(self, name: str) -> Any:
        return {table.name: table for table in self.tables}[name]


@register_map(ConversionRecord)
class _ConversionRecordMap(ObjectMapper):
    def __init__(self, spec: Any) -> None:
        super().__init__(spec)
        self.map_spec("tables", spec.get_neurodata_type("DynamicTable"))
