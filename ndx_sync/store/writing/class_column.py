"""The column of the units table that repeats a result's classes, where other tools look for them."""

from typing import Any

from ndx_sync.errors import InputError
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result


def mirror_description(name: str) -> str:
    return f"Cell class, copied from the ndx-sync result '{name}'."


def is_mirror(units: Any, name: str) -> bool:
    return name in units.colnames and bool(units[name].description == mirror_description(name))


def is_taken(units: Any, name: str) -> bool:
    return (name in units.colnames or hasattr(units, name)) and not is_mirror(units, name)


def home_units(source: Source, result: Result) -> tuple[str, Any]:
    """The place and the table of the result's units, in the file that it is stored in."""
    table = source.choosing(source.choice_behind(result)).unit_table
    if table is None:
        raise InputError("the result refers to units, and the file has none", remedy="Report this to its authors.")
    if source.home is source.nwb:
        return table.place, table.table
    name = name_in_results_file(table.place)
    return f"processing/ecephys/{name}", source.home.processing["ecephys"][name]


def name_in_results_file(place: str) -> str:
    """Of a table of units, which lies in its module 'ecephys'."""
    return place.replace("/", "_")
