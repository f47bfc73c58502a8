"""The patched cells of a file: every current-clamp series, gathered by cell."""

from dataclasses import dataclass, field

from pynwb.icephys import CurrentClampSeries

from ndx_sync.errors import AbsentError
from ndx_sync.store.columns import column_values
from ndx_sync.store.digest import digest_of
from ndx_sync.store.reading.series import Series
from ndx_sync.store.reading.source import Source
from ndx_sync.support.names import natural_key


@dataclass
class PatchedCell:
    name: str
    phenotype: str
    series: list[Series] = field(default_factory=list)

    @property
    def digest(self) -> str:
        return digest_of(self.name, self.phenotype, [series.digest for series in self.series])


def read_cells(source: Source) -> list[PatchedCell]:
    """A cell is an electrode's ``cell_id``, or else the electrode."""
    found = [item for item in source.files.of_type(CurrentClampSeries).values() if len(item.data) > 1]
    if not found:
        raise AbsentError(
            "the file has no membrane potential (no CurrentClampSeries)",
            remedy="Convert the session with its `whole_cell` files, or use analyses that need none.",
        )
    table = source.files.first("intracellular_recordings")
    given = column_values(table, "phenotype")
    electrodes = [] if given is None else [e.name for e in table.category_tables["electrodes"]["electrode"].data[:]]
    phenotypes = dict(zip(electrodes, () if given is None else given, strict=True))
    cells: dict[str, PatchedCell] = {}
    for item in sorted(found, key=lambda item: natural_key(item.name)):
        name = item.electrode.cell_id or item.electrode.name
        cell = cells.setdefault(name, PatchedCell(name, str(phenotypes.get(item.electrode.name, "unknown"))))
        cell.series.append(source.signal(item))
    return list(cells.values())
