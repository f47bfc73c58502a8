"""What is simulated for one recipe, and what is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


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

    An effect is found when every query of ``planted`` has a significant line. The ``keys`` change the comparison
    where it would otherwise have nothing to test.
    """

    comparison: str
    null: str = "index >= 0"
    planted: str | tuple[str, ...] | None = None
    finding: str = ""
    null_keys: Mapping[str, Any] = field(default_factory=dict)
    planted_keys: Mapping[str, Any] = field(default_factory=dict)
    null_in_planted: bool = False
    p: str = "corrected_p"
    level: float = 0.05


@dataclass(frozen=True)
class Design:
    """``changes`` are laid over the recipe, and ``size`` goes to the simulator. A planted study has ``sessions``."""

    recipe: str
    size: Mapping[str, Any]
    changes: Mapping[str, object]
    sessions: int
    rows: tuple[RowCheck, ...]
    studies: tuple[StudyCheck, ...]
    intervals: tuple[str, ...] = ()
    interval_keys: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    untested: tuple[str, ...] = ()
    animals: int = 4
    null_sessions: int = 16
    # For speed: of the tests that `each` makes, only those with these values; and fewer still in planted studies.
    focus: Mapping[str, Any] = field(default_factory=dict)
    planted_focus: Mapping[str, Any] = field(default_factory=dict)
    borrowed: Mapping[str, Any] = field(default_factory=dict)  # comparisons of a recipe that has no study of its own
