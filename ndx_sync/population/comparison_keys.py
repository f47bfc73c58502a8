"""The keys of a recipe's `comparisons` block."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, field_validator

from ndx_sync.errors import InputError
from ndx_sync.methods.base.parameters import Alpha, Band, SomeDraws
from ndx_sync.methods.cells.core.classification import Cutoffs
from ndx_sync.population.rows import Level
from ndx_sync.support.yaml_input import Listed, StrictModel


class Comparison(StrictModel):
    test: str
    result: str
    optional: bool = False

    @property
    def results(self) -> list[str]:
        """Every stored result that it may read."""
        others = (getattr(self, "classes", None), getattr(self, "correlates", None))
        return [self.result, *filter(None, others), *([self.over.result] if isinstance(self, RatioStability) else [])]


class PooledClasses(Comparison):
    cutoffs: Cutoffs | None = None
    min_cells: int | None = Field(default=None, ge=4)


class OnRows(Comparison):
    classes: str | None = None
    correlates: str | None = None
    where: dict[str, Listed[Any]] = Field(default_factory=dict)
    each: Listed[str] = Field(default_factory=list)
    draws: SomeDraws = 5000


class OnValues(OnRows):
    column: str
    band: Band | None = None
    frequency: PositiveFloat | None = None
    resample: Level = "cell"
    alpha: Alpha = 0.05


class TwoSamples(OnValues):
    between: dict[str, tuple[Any, Any]] | None = None

    @field_validator("between")
    @classmethod
    def _one_column(cls, between: dict[str, Any] | None) -> dict[str, Any] | None:
        if between is not None and len(between) != 1:
            raise InputError("this takes one column", remedy="Write it as {epoch: [locomotion, baseline]}.")
        return between


class Wilcoxon(TwoSamples):
    alternative: Literal["two-sided", "greater"] = "two-sided"
    resample: Level = "session"


class AboveZero(OnValues):
    column: str = "shuffled_ppc1"
    band: None = None
    frequency: None = None
    alpha: Alpha = 0.025


class Groups(OnValues):
    groups: str


class Friedman(Groups):
    resample: Level = "session"


class PreferredPhase(OnValues):
    column: str = "mean_phase"
    band: None = None
    groups: str | None = None


class Regression(OnValues):
    predictors: Listed[str]
    covariates: Listed[str] = Field(default_factory=list)


class Correlation(OnValues):
    against: str
    standardise: str | None = None


class Fraction(OnValues):
    below: float | None = None
    draws: SomeDraws = 1000


class Divisor(StrictModel):
    result: str
    frequency: PositiveFloat


class RatioStability(OnValues):
    frequency: PositiveFloat
    over: Divisor
