"""The rows of `backtest`: each model's calibration and ranking, in each group of loans."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Groups, Ints, floats
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Pooling, Scope, Subset
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.estimates import Shares
from mortgage_risk.measures.ranking import Auc
from mortgage_risk.questions.backtest.predictions import (
    MODEL_NAMES,
    SMOOTH,
    STRESSED,
    Prediction,
    predictions,
)
from mortgage_risk.questions.backtest.tested_loans import TestedLoans, book_loans, loaded_loans
from mortgage_risk.questions.book_reading import AssumptionWarning, Book, read_book, warn_of
from mortgage_risk.questions.slices.columns import listed
from mortgage_risk.questions.slices.sample import MOST_GROUPS
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.phrases import in_words

# The values of the column `by`, beside the user's own.
ALL, FIT, YEAR, STATE = "all", "fit", "year", "state"
BAND, STRESS_BAND = "band", "stress_band"  # the second is of the stress's own vintages
OUTSIDE_STRESSED, OUTSIDE_EVERY = "outside the stressed rates' fit", "outside every fit"
FITS = {
    "outside": "outside the fit",
    "inside": "inside the fit",
    "partly": "partly inside the fit",
    "unrecognized": "not recognized as in the fit, but share years with it",
}
INSIDE = ("inside", "partly")
MEASURES = ("loans", "stressed_default", "life_model")  # as `coverage` names them

_BAND_ENDS = (0.5, 1, 2, 5, 10, 20, 30, 40)  # in percent. A band includes its upper end.
_BANDS = [*(f"{a}-{b}%" for a, b in pairwise((0, *_BAND_ENDS))), f"over {_BAND_ENDS[-1]}%"]
_MOST_REASONS = 5
_FEWEST_RANKED = 20  # defaults, and other loans
_TOO_YOUNG = "these loans are too young to set against a lifetime rate: see the life model"
_CALIBRATION = [
    *("predicted", "predicted_without_forbearance", "actual", "actual_low", "actual_high"),
    *("actual_to_predicted", "actual_to_predicted_low", "actual_to_predicted_high"),
]
_AUCS = ("auc", "auc_within_vintage", "auc_gap")
_RANKING = [name + end for name in _AUCS for end in ("", "_low", "_high")]


def backtest(
    results: Results | None = None,
    book: Path | str | None = None,
    *,
    by: str | Sequence[str] = (),
    map_file: Path | str | None = None,
) -> pl.DataFrame:
    """Predicted beside actual defaults, and the AUC, with a row for each model and group of loans.

    The loans are the published ones, or those of a `book` with outcomes, which is a file that
    `score` reads and needs no `results`. `by` is as in `measure`, and adds to the usual groups.
    """
    if book is None:
        if results is None or map_file:
            raise InputError("backtest: name a book, or give the results of a run and no map.")
        test = Backtest.of_results(results, by)
    else:
        read = read_book(Path(book), Path(map_file) if map_file else None, results)
        warn_of(read, book)
        test = Backtest.of_book(read, Path(book).name, results, by)
    for warning in (*test.warnings, *(test.tested.notes if book else ())):
        warnings.warn(warning, AssumptionWarning, stacklevel=2)
    return test.rows


@dataclass(frozen=True)
class _Cut:
    """Some of the tested loans, in groups."""

    by: str
    labels: Sequence[str]
    group: Ints  # of each tested loan, or -1 if it is in none
    is_area: bool = False

    @classmethod
    def of(cls, names: Sequence[str], keys: pl.DataFrame) -> "_Cut":
        groups, by = Groups.by_value(keys), ", ".join(names)
        if groups.count > MOST_GROUPS:
            raise InputError(f"by: {by} gives over {MOST_GROUPS:,} groups. Use fewer columns.")
        words = pl.concat_str(pl.all().cast(pl.String).fill_null("unknown"), separator=", ")
        labels = groups.keys().select(words).to_series().to_list()
        is_area = not {STATE, "metro", "cbsa", "msa", "zip"}.isdisjoint(names)
        return cls(by, labels, groups.of_row, is_area)


@dataclass(frozen=True)
class Backtest:
    tested: TestedLoans
    models: Sequence[Prediction]
    settings: Settings

    @classmethod
    def of_results(cls, results: Results, by: str | Sequence[str] = ()) -> "Backtest":
        with results.held_open():
            return cls._of(loaded_loans(results, _columns(by)), results)

    @classmethod
    def of_book(
        cls, book: Book, name: str, folder: Results | None, by: str | Sequence[str] = ()
    ) -> "Backtest":
        return cls._of(book_loans(book, name, folder, _columns(by)), folder)

    @classmethod
    def _of(cls, tested: TestedLoans, folder: Results | None) -> "Backtest":
        settings = folder.settings() if folder else Settings()
        return cls(tested, list(predictions(tested.loans, folder, settings)), settings)

    @cached_property
    def rows(self) -> pl.DataFrame:
        parts: list[pl.DataFrame] = []
        for cut in self._cuts():
            ranking = self._ranking(cut)
            parts += (self._calibration(one, cut).hstack(ranking[one.model]) for one in self.models)
        parts += (self._calibration(one, cut) for one in self.models for cut in self._bands(one))
        rows = pl.concat(parts, how="diagonal_relaxed").filter(pl.col("tested_loans") > 0)
        return rows.with_columns(simulated=self.tested.simulated)

    @property
    def warnings(self) -> list[str]:
        return [*self.tested.warnings, *(words for one in self.models for words in one.warnings)]

    @property
    def notes(self) -> Iterator[str]:
        """On the loans that are left out, or are not rated as the others are."""
        loans = self.tested.loans
        yield from self.tested.notes
        if not loans["is_loaded"].all():
            yield (
                "The book is taken to hold every loan that was made. If it lacks those that paid "
                "off or were lost, its actual rates are biased."
            )
        if young := (~loans["is_lifetime"]).sum():
            yield (
                f"{young:,} loans are of vintages too young for their outcomes to be final. They "
                "are ranked, and set against the life model at their own age, but are left out of "
                "the stressed rates' calibration."
            )
        for one in self.models:
            counts = {
                "no figure": one.chance.null_count(),
                "only an approximate figure": one.approximate,
            }
            said = [f"{words} for {count:,} loans" for words, count in counts.items() if count]
            if said and one.chance.count():
                yield f"{MODEL_NAMES[one.model]}: {in_words(said)}{_why(one.reasons)}."
            yield from one.notes

    def _cuts(self) -> Iterator[_Cut]:
        loans, by = self.tested.loans, self.tested.by
        yield _Cut(ALL, [ALL], np.zeros(loans.height, np.intp))
        shown = np.zeros(loans.height, bool)
        for label, kinds in ((OUTSIDE_STRESSED, STRESSED), (OUTSIDE_EVERY, MODEL_NAMES)):
            models = [one for one in self.models if one.model in kinds]
            inside = np.any([one.in_fit.to_numpy() for one in models], axis=0)
            possible = np.any([one.may_be_in_fit.to_numpy() for one in models], axis=0)
            if (inside != shown).any():
                yield _Cut(FIT, [label], np.where(inside | possible, -1, 0))
            shown = inside
        yield from (_Cut.of([name], loans.select(name)) for name in (YEAR, STATE))
        if by not in ([], [YEAR], [STATE]):
            # A book may have a column called `band`, say.
            names = [f"{by[0]} (yours)"] if by in ([ALL], [FIT], [BAND], [STRESS_BAND]) else by
            yield _Cut.of(names, self.tested.keys)

    def _bands(self, one: Prediction) -> Iterator[_Cut]:
        band = np.searchsorted(np.array(_BAND_ENDS) / 100, floats(one.chance))
        band[one.chance.is_null().to_numpy()] = -1
        yield _Cut(BAND, _BANDS, band)
        met_it = self.tested.loans[YEAR].is_in(self.settings.stressed_default.cohort_years)
        if one.model in STRESSED and met_it.n_unique() > 1:
            yield _Cut(STRESS_BAND, _BANDS, np.where(met_it.to_numpy(), band, -1))

    def _calibration(self, one: Prediction, cut: _Cut) -> pl.DataFrame:
        """Over the loans that the model rates. A stressed rate needs their lifetime outcomes."""
        is_rated = pl.col("chance").is_not_null()
        counts = is_rated & pl.col("is_lifetime") if one.model in STRESSED else is_rated
        summed = ("defaulted", "chance", "without", "in_fit", "may_be_in_fit", "is_lifetime")
        by_population = (
            self.tested.loans.lazy()
            .select("defaulted", "is_lifetime", "population")
            .with_columns(
                chance=one.chance,
                without=pl.lit(one.without_forbearance, pl.Float64),
                in_fit=one.in_fit,
                may_be_in_fit=one.may_be_in_fit,
                number=cut.group,
            )
            .group_by("number", "population", counts=counts)
            .agg(
                pl.col(summed).sum(),
                loans=pl.len(),
                rated=is_rated.sum(),
            )
        )
        counted = pl.col("loans", *summed).filter("counts")
        is_named = pl.col("counts") | ~pl.col("counts").any()
        sums = by_population.group_by("number").agg(
            counted.sum(),
            pl.col("rated").sum(),
            tested_loans=pl.col("loans").sum(),
            populations=pl.col("population").filter(is_named).unique().sort(),
        )
        rows = pl.DataFrame({"number": np.arange(len(cut.labels))}).join(
            sums.collect(), on="number", how="left", maintain_order="left"
        )
        loans = pl.col("loans")
        actual = Shares(floats(rows["defaulted"] / rows["loans"]), floats(rows["loans"]))
        facts = rows.select(
            "populations", loans < pl.col("tested_loans"), pl.col("is_lifetime") < loans
        )
        scopes = [_scope(tuple(names or ()), *rest) for names, *rest in facts.rows()]
        rows = rows.select(
            pl.lit(cut.by).alias("by"),
            pl.Series("group", cut.labels),
            pl.lit(one.model).alias("model"),
            pl.col("tested_loans", "loans", "rated").cast(pl.Int64),
            pl.col("defaulted").cast(pl.Int64).alias("defaults"),
            ratio("chance", "loans").alias("predicted"),
            pl.when(one.without_forbearance is not None)
            .then(ratio("without", "loans"))
            .alias("predicted_without_forbearance"),
            *actual.interval(self._confidence).columns("actual", "actual_"),
            fit=_fit(pl.col("in_fit"), pl.col("may_be_in_fit"), loans),
            fitted_on=pl.lit(one.fitted_on),
            scope=pl.Series(scopes),
        ).with_columns(
            ratio(f"actual{end}", "predicted").alias(f"actual_to_predicted{end}")
            for end in ("", "_low", "_high")
        )
        return figures.withholding(
            rows,
            _CALIBRATION,
            pl.when(pl.col("rated") == 0).then(pl.lit(one.lacking)),
            pl.when(loans == 0).then(pl.lit(_TOO_YOUNG)),
            self._too_few(cut, loans),
        ).select(
            *("by", "group", "model", "tested_loans", "loans", "defaults", *_CALIBRATION),
            *("fit", "fitted_on", "scope", "withheld"),
        )

    def _ranking(self, cut: _Cut) -> dict[str, pl.DataFrame]:
        """Each model's columns, over the loans that every model rates."""
        is_ranked = self._is_rated_by_all & (cut.group >= 0)
        groups = Groups((pl.DataFrame({"label": cut.labels}),), cut.group[is_ranked])
        defaulted = self.tested.loans["defaulted"].to_numpy()[is_ranked]
        vintages = self._vintages[is_ranked]
        ranks = {model: own[is_ranked] for model, own in self._ranks.items()}
        within = {model: Auc.of(own, defaulted, groups, vintages) for model, own in ranks.items()}

        def count(has_it: Bools | None = None) -> pl.Series:
            return pl.Series(np.bincount(groups.of_row, has_it, groups.count)).cast(pl.Int64)

        loans, defaults = pl.col("ranked_loans"), pl.col("ranked_defaults")
        counts = pl.DataFrame({"ranked_loans": count(), "ranked_defaults": count(defaulted)})
        thin = f"it needs {_FEWEST_RANKED} defaults, and as many other loans: add more loans"
        columns = {}
        for one in self.models:
            inside, possible = (
                pl.lit(count(flags.to_numpy()[is_ranked]))
                for flags in (one.in_fit, one.may_be_in_fit)
            )
            rows = counts.with_columns(
                **dict.fromkeys(_RANKING, pl.lit(None, pl.Float64)),
                ranked_fit=_fit(inside, possible, loans),
            )
            if own := within.get(one.model):
                pooled = own if cut.by == YEAR else Auc.of(ranks[one.model], defaulted, groups)
                intervals = [auc.interval(self._confidence) for auc in (pooled, own)]
                intervals.append(own.minus(within[SMOOTH], self._confidence))
                for name, interval in zip(_AUCS, intervals, strict=True):
                    rows = rows.with_columns(interval.columns(name, f"{name}_"))
            columns[one.model] = figures.withholding(
                rows,
                _RANKING,
                pl.lit(None if own else one.lacking, pl.String),
                self._too_few(cut, loans),
                pl.when(pl.min_horizontal(defaults, loans - defaults) < _FEWEST_RANKED).then(
                    pl.lit(thin)
                ),
                pl.when(pl.col("auc_within_vintage").is_null()).then(
                    pl.lit("no vintage has both defaults and other loans: add all of its loans")
                ),
                name="ranking_withheld",
            )
        return columns

    @cached_property
    def _ranks(self) -> dict[str, Ints]:
        """Of the models that rate most of the loans. Another would leave too few to compare on."""
        least = self.settings.evidence.min_scored_share * self.tested.loans.height
        return {
            one.model: one.chance.rank("dense").fill_null(0).to_numpy().astype(np.intp)
            for one in self.models
            if one.chance.count() >= least
        }

    @cached_property
    def _is_rated_by_all(self) -> Bools:
        return np.asarray(np.all([ranks > 0 for ranks in self._ranks.values()], axis=0))

    @cached_property
    def _vintages(self) -> Ints:
        return Groups.by_value(self.tested.loans.select(YEAR)).of_row

    @property
    def _confidence(self) -> float:
        return float(self.settings.stressed_default.confidence)

    def _too_few(self, cut: _Cut, loans: pl.Expr) -> pl.Expr:
        evidence = self.settings.evidence
        least = evidence.min_area_loans if cut.is_area else evidence.min_effective_loans
        return pl.when(loans < least).then(
            pl.lit(f"it rests on fewer than {least} loans: add more")
        )


def _columns(by: str | Sequence[str]) -> list[str]:
    return [part.strip() for part in (listed(by) if isinstance(by, str) else by)]


def _why(reasons: Sequence[tuple[str, int]]) -> str:
    said = [f"{count:,}: {words}" for words, count in reasons[:_MOST_REASONS]]
    if reasons[_MOST_REASONS:]:
        said.append("and rarer reasons")
    return f" ({'; '.join(said)})" if said else ""


def _fit(inside: pl.Expr, possible: pl.Expr, loans: pl.Expr) -> pl.Expr:
    cases = {
        "inside": inside == loans,
        "partly": inside > 0,
        "unrecognized": possible > 0,
        "outside": possible == 0,
    }
    return pl.coalesce(pl.when(loans > 0, holds).then(pl.lit(fit)) for fit, holds in cases.items())


@cache
def _scope(populations: tuple[str, ...], is_part: bool | None, is_young: bool | None) -> str | None:
    if not populations:
        return None
    only = Subset.RATED_WITH_OUTCOMES if is_part else Subset.WITH_OUTCOMES
    sources = in_words(populations)
    return str(Scope(sources, pooling=Pooling.COUNTED_ONCE, only=only, so_far=bool(is_young)))
