"""The files that a file of results alone was computed from."""

from typing import Any

from hdmf.utils import AllowPositional, docval
from pynwb import register_class
from pynwb.file import LabMetaData

from ndx_sync.schema.namespace import NAMESPACE, type_spec

_FIELDS = ("addresses", "identifiers", "object_ids", "fingerprints")


@register_class("SourceRecord", NAMESPACE)
class SourceRecord(LabMetaData):
    """``addresses``, ``identifiers``, ``object_ids`` and ``fingerprints`` have one entry for each source file."""

    __nwbfields__ = _FIELDS

    @docval(
        *(
            {"name": name, "type": "array_data", "doc": type_spec("SourceRecord").get_attribute(name).doc}
            for name in _FIELDS
        ),
        {"name": "name", "type": str, "doc": "name of this record", "default": "results_source"},
        allow_positional=AllowPositional.ERROR,
    )
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(name=kwargs["name"])
        for name in _FIELDS:
            setattr(self, name, [str(entry) for entry in kwargs[name]])
