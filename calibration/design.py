"""What is simulated for one recipe, and what is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RowCheck:
    """A test or label of each row of a stored result. ``null`` and ``planted`` are queries of the rows by their truth.

    A p is positive when it is at most ``level``; ``frequency`` picks one, and ``any_time`` asks of a whole row.
    """

    name: str
    result: str
    column: str
    null: str
    planted: str | None = None
    level: float = 0.05
    published: str | None = None
    frequency: float | None = None
    any_time: bool = False
    value: tuple[str, ...] = ()
    conservative: str = ""


@dataclass(frozen=True)
class StudyCheck:
    """A comparison, as one test for each value of its `each`. ``null`` and ``planted`` are queries of its table.

    An effect is found when a line of ``planted`` is significant; of a ``finding``, all the queries must have one.
    """

    comparison: str
    null: str | None = "index >= 0"
    planted: str | tuple[str, ...] | None = None
    finding: str = ""
    null_rows: Mapping[str, object] = field(default_factory=dict)
    p: str = "corrected_p"
    level: float = 0.05


@dataclass(frozen=True)
class Design:
    """``changes`` are laid over the recipe, and ``size`` goes to the simulator. A planted study has ``sessions``."""

    recipe: str
    size: Mapping[str, object]
    changes: Mapping[str, object]
    sessions: int
    rows: tuple[RowCheck, ...]
    studies: tuple[StudyCheck, ...]
    intervals: tuple[str, ...] = ()
    untested: tuple[str, ...] = ()
    animals: int = 4
    null_sessions: int = 16
    simulated: str | None = None
