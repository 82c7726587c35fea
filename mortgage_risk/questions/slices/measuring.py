"""Measures by group: their figures and claims, their changes, and which groups stand out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Ints
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.measures.estimates import Interval
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.questions.slices import comparisons
from mortgage_risk.questions.slices.claims import Claims
from mortgage_risk.questions.slices.columns import Columns
from mortgage_risk.questions.slices.loan_measures import (
    LOAN_MEASURES,
    SHARE,
    Estimated,
    LoanMeasure,
    share_with,
)
from mortgage_risk.questions.slices.published_measures import (
    PUBLISHED_MEASURES,
    PublishedMeasure,
    published_rows,
)
from mortgage_risk.questions.slices.sample import Sample
from mortgage_risk.questions.slices.selection import Question, Selection
from mortgage_risk.results.reading import Results
from mortgage_risk.summary.vocabulary import ACTUAL_RATE, HCAI

MEASURES: dict[str, LoanMeasure | PublishedMeasure] = {**LOAN_MEASURES, **PUBLISHED_MEASURES}
_OURS = (*comparisons.COLUMNS, *comparisons.AGAINST, "differs", "simulated")
_NO_DEFAULTS = "no loan of its vintages defaulted"


def measure(
    results: Results,
    names: str | Sequence[str],
    by: str | Sequence[str] = (),
    where: str | None = None,
    period: str | None = None,
    against: str | None = None,
    weight: str = "loans",
    where_in_words: str | None = None,
) -> pl.DataFrame:
    """A row for each measure and group of loans, with its interval and its scope.

    `by` names columns, and `where` is a condition in SQL. A `period`, such as `2019-2022`, pools
    its loans, and `against` adds the change from another. `weight` is `loans` or `balance`.
    A scope quotes `where`, unless `where_in_words` gives words to follow "only those with".
    """
    asked = measure_names(names)
    question = Question.of(by, where, period, against, weight, where_in_words)
    selection = cache(partial(Selection.of, results, question))
    with results.held_open():
        if "rate_cell" not in Columns.of(results, "loans").names:
            raise InputError(
                f"{results.path}: was published by an earlier release, and lacks what the "
                "intervals need. `mortgage-risk run` adds it."
            )
        settings = results.settings()
        rows = [
            SliceFigures.of(name, selection(), settings).rows()
            if name in LOAN_MEASURES
            else published_rows(name, results, question, settings)
            for name in asked
        ]
    # A paper's own figures say that they are not simulated.
    labelled = (
        one if "simulated" in one else one.with_columns(simulated=results.simulated) for one in rows
    )
    every = pl.concat(labelled, how="diagonal_relaxed")
    return every.select(pl.exclude(_OURS), *(name for name in _OURS if name in every))


def assumptions(results: Results, rows: pl.DataFrame) -> list[str]:
    """The changed settings, guesses and warnings that bear on the rows of `measure`."""
    named = (MEASURES[name].bears_on.split() for name in set(rows["measure"]))
    return results.assumptions(*set().union(*named))


def measure_names(names: str | Sequence[str]) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    asked = [name.strip().lower() for part in listed for name in part.split(",")]
    for name in asked or [""]:
        if name not in MEASURES:
            raise InputError(f"There is no measure {name!r}. {suggestion(name, MEASURES)}")
    return list(dict.fromkeys(asked))


@dataclass(frozen=True)
class SliceFigures:
    """One measure, for the groups of a sample."""

    name: str
    measure: LoanMeasure
    sample: Sample
    settings: Settings
    share_with: str | None = None  # the condition whose share it is

    @classmethod
    def of(cls, name: str, selection: Selection, settings: Settings) -> "SliceFigures":
        measure, condition = LOAN_MEASURES[name], None
        if name == SHARE:
            selection = replace(selection, pools_purposes=selection.is_by_purpose)
        if name == SHARE and not selection.has_parts:
            if not selection.where:
                raise InputError("share: of which loans? Name a column with by, or use where.")
            selection.overview  # noqa: B018  (it refuses a condition that no loan meets)
            condition = selection.question.where_as_said
            measure = replace(
                measure,
                estimated=partial(share_with, f"{selection.where}::INTEGER"),
                lacking="most of its loans lack a value that the condition needs",
                only=Subset.WITH_VALUE,
            )
            selection = selection.unfiltered()
        # Places that are weighted to totals of their own are not parts of one whole.
        column = "weight" if name == SHARE and selection.has_parts else selection.place_weight
        weight = selection.weight(column, measure.before_benchmarks)
        sample = Sample(selection, weight, measure.stopped, measure.applies)
        if not sample.keys.height:
            raise InputError(
                f"{name}: none of these loans has one. Only owner-occupied purchases of one-unit "
                "homes do."
            )
        return cls(name, measure, sample, settings, condition)

    def rows(self) -> pl.DataFrame:
        sample, selection, keys = self.sample, self.sample.selection, self.sample.keys
        rows, estimate = self.figures.head(keys.height), self.estimated.estimate
        pools = [self.claims.pools[number] for number in rows["pool"]]
        if selection.question.earlier_quarters:
            rows = comparisons.with_changes(
                rows, keys, estimate, self.confidence, lambda a, b: pools[a].unlike(pools[b])
            )
        # Over many years, actual defaults mostly show when each group lent.
        is_by_vintage = self.name == ACTUAL_RATE and any(pool.years > 2 for pool in pools)
        if self.name != SHARE and not is_by_vintage:
            is_one_scale = selection.place_weight == "weight" or selection.place not in selection.by
            gap = estimate.gap if is_one_scale else self._gap_to_all_places
            differs = comparisons.differences(rows, keys, gap, sample.wholes, self.confidence)
            rows = rows.with_columns(differs)
        return comparisons.answer(self.name, sample.named(keys), rows, keys["earlier"])

    def _gap_to_all_places(self, groups: Ints, _: Ints, confidence: float) -> Interval:
        """Places that are weighted to totals of their own add up to no whole, so that is measured
        apart. To take the two as independent errs towards naming none.
        """
        whole = SliceFigures.of(self.name, self.sample.selection.undivided(), self.settings)
        others = self.sample.numbers_in(whole.sample)[groups]
        own, of_all = (one.estimated.estimate.interval(confidence) for one in (self, whole))
        return own.take(groups).minus(of_all.take(others))

    @cached_property
    def estimated(self) -> Estimated:
        return self.measure.estimated(self.sample)

    @property
    def confidence(self) -> float:
        if self.name == HCAI:
            return self.settings.of(HcaiSettings).confidence
        return self.settings.of(StressedDefaultSettings).confidence

    @cached_property
    def claims(self) -> Claims:
        is_of_whole = self.name == SHARE and self.sample.selection.has_parts
        return Claims(
            self.sample, self.measure, self.settings.evidence, is_of_whole, self.share_with
        )

    @property
    def figures(self) -> pl.DataFrame:
        """A row for each group and whole."""
        estimated = self.estimated
        interval = estimated.estimate.interval(self.confidence).clipped(0, self.measure.most)
        rows = pl.DataFrame(interval.columns()).with_columns(
            loans=estimated.loans.round().astype(np.int64),
            effective_loans=estimated.effective_loans,
        )
        no_figure = pl.when(pl.col("value").is_null()).then(pl.lit(_NO_DEFAULTS))
        return self.claims.withholding(rows, estimated.known_weight, no_figure)
