"""The loans that a backtest is run on: the loaded ones or a book's, with outcomes by rule 4."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence.cohorts import (
    COHORT,
    HAS_LIFETIME,
    judge_cohorts,
    to_date,
    with_cohorts,
)
from mortgage_risk.evidence.scope import source_name
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.loans.outcomes import outcomes, with_outcomes
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.life.paths import month_of, path_month
from mortgage_risk.measures.life.terms import LOAN_COLUMNS
from mortgage_risk.measures.smooth_rate.rating import RATED_ON
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.questions.scoring import score
from mortgage_risk.questions.slices.columns import Columns
from mortgage_risk.questions.what_if.book_file import named_own_columns, temporary_file
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.layouts import Publisher
from mortgage_risk.vocabulary.phrases import in_words, years_in_words
from mortgage_risk.vocabulary.quarters import quarter_of

_READ = tuple(
    dict.fromkeys(
        (
            *("source", "loan_id", "defaulted_to_date", "stressed_default_rate", "table_segment"),
            *LOAN_COLUMNS,
            *RATED_ON,
        )
    )
)
_FREDDIE_MAC_ID = r"^[FA]\d{2,3}Q\d{7,8}$"
_NO_TOTALS = pl.DataFrame(schema=["year", "segment", "channel"])
_MANY_BLANK = 0.01  # of a vintage
_UNKNOWN = {
    "late_start": "were not followed from their start, so only their survivors are known",
    "incomplete": "are of vintages in which too many histories break off",
}
_HOW_TO_ADD = (
    "A backtest needs to know which loans were ever 180 days late. Give a tape the column "
    "`defaulted_180`, or map its `worst_months_late`, or load monthly histories in a data folder."
)


@dataclass(frozen=True)
class TestedLoans:
    """The loans that have a usable outcome. Beside their own columns they have:

    - `defaulted`, `year`, and the `months` of age through which their outcomes run;
    - `is_lifetime`, unless their cohort is too young for its outcomes to be final;
    - `population`, which is their cohort's name in a scope;
    - `is_simulated`, whatever the models that rate them were fitted on;
    - `is_loaded`: whether a data folder has them. Their `source` is then the one that it gives.
    """

    loans: pl.DataFrame
    by: list[str]  # the names of the columns that the user asked for
    keys: pl.DataFrame  # their values for each loan, under names of ours
    notes: list[str]
    warnings: list[str]
    simulated: bool


def moves_much(figure: pl.Expr, otherwise: pl.Expr) -> pl.Expr:
    """By over a tenth, so that the figure must be shown both ways."""
    return (otherwise - figure).abs() > 0.1 * figure


def loaded_loans(results: Results, by: Sequence[str]) -> TestedLoans:
    columns = Columns.of_loans(results)
    if "defaulted_to_date" not in columns.names:
        raise InputError(
            f"{results.path}: was published by an earlier release, and lacks what a backtest "
            "needs. `mortgage-risk run` adds it."
        )
    names, loans = _with_keys(columns, by, _READ)
    loans = loans.with_columns(is_loaded=True, known_as="source", is_simulated=results.simulated)
    cohorts, settings = results.read(COHORTS), results.settings()
    tested = _tested(str(results.path), loans, names, cohorts, settings, [], results.simulated)
    return _with_undated(tested, "their map file")


def book_loans(book: Book, name: str, folder: Results | None, by: Sequence[str]) -> TestedLoans:
    """They are rated as `score` rates them, and their cohorts are judged as a run judges them."""
    settings = folder.settings() if folder else Settings()
    scores = score(book.loans, folder).scores
    rows = book.loans.rename({"set_aside": "reason"}).with_columns(
        *scores.select("place", pl.selectors.by_name(LOANS.schema, require_all=False))
    )
    kept = clean(rows.filter(book.counted), settings.cleaning, is_sample=False).kept
    dated = kept.drop_nulls("origination_date")
    counts = {
        "are left out, for reasons that `score` gives": int(book.counted.sum()) - kept.height,
        "have no date of origination, and are left out": kept.height - dated.height,
    }
    notes = [f"{count:,} of its loans {words}." for words, count in counts.items() if count]
    if repeats := (~book.counted).sum():
        notes.append(f"{repeats:,} more rows repeat an id. Each loan counts once.")

    starts = book.histories.group_by("loan_id").agg(first_seen=pl.col("first_month").min())
    loans = (
        with_outcomes(dated, outcomes(book.histories, settings.outcomes))
        .join(starts, on="loan_id", how="left")
        .sort("place")
        .with_columns(
            source=pl.lit(name),
            weight=1.0,
            loan_id=pl.coalesce("loan_id", pl.format("row {}", "place")),
            segment=pl.col("segment").fill_null("portfolio"),
            origination_quarter=quarter_of(pl.col("origination_date")),
        )
    )
    cohorts = judge_cohorts(loans.lazy(), _NO_TOTALS, settings.evidence)
    metro_codes = folder.read(METRO_CODES) if folder else METRO_CODES.empty()
    loans = (
        with_cohorts(with_metro(loans.lazy(), metro_codes), cohorts, "outcomes")
        .with_columns(defaulted_to_date=to_date("defaulted_180"))
        .collect()
    )
    names, keys = _book_keys(book, loans, by) if by else ([], pl.DataFrame())
    loans = _as_known_to_fits(
        loans.select(*_READ, is_simulated="simulated").with_columns(*keys), folder
    )
    cohorts = cohorts.with_columns(stands_for=pl.lit("book"))
    tested = _tested(name, loans, names, cohorts, settings, notes, bool(scores["simulated"].any()))
    return _with_undated(tested, book.use.map_name)


def _with_keys(
    columns: Columns, by: Sequence[str], others: Sequence[str] = ()
) -> tuple[list[str], pl.DataFrame]:
    named = columns.by(by)
    selected = [*others, *(f"{sql} AS _{n}" for n, sql in enumerate(named.values()))]
    query = f"SELECT {', '.join(selected)} FROM {columns.rows}"
    return list(named), columns.query(query, f"by: {', '.join(by)}")


def _book_keys(
    book: Book, loans: pl.DataFrame, by: Sequence[str]
) -> tuple[list[str], pl.DataFrame]:
    own, titles = named_own_columns(book)
    ours = loans.select(name for name in LOANS.schema if name in loans and name != "kept")
    tables = {
        "loans": ours.hstack(own[loans["place"]] if titles else []),
        "sources": loans.select(pl.col("simulated").any()),
    }
    with temporary_file(tables) as file:
        # Where a title is also one of our names, the user means the book's own column.
        return _with_keys(Columns.of_loans(file), [titles.get(part, part) for part in by])


def _as_known_to_fits(loans: pl.DataFrame, folder: Results | None) -> pl.DataFrame:
    """A book's loan may be one that a model was fitted on: a loaded one, or Freddie Mac's."""
    same = ["loan_id", "origination_date"]
    loaded = LOANS.empty().select(*same, known_as="source")
    if folder:
        loaded = folder.query(
            "SELECT loan_id, origination_date, min(source) AS known_as FROM loans GROUP BY ALL"
        )
    by_id = pl.when(pl.col("loan_id").str.contains(_FREDDIE_MAC_ID)).then(
        pl.lit(Publisher.FREDDIE_MAC.value)
    )
    return loans.join(loaded, on=same, how="left", maintain_order="left").with_columns(
        is_loaded=pl.col("known_as").is_not_null(), known_as=pl.coalesce(by_id, "known_as")
    )


def _tested(
    name: str,
    loans: pl.DataFrame,
    by: list[str],
    cohorts: pl.DataFrame,
    settings: Settings,
    notes: list[str],
    simulated: bool,
) -> TestedLoans:
    named = cohorts.with_columns(population=source_name())
    judged = with_cohorts(loans.lazy(), named, "outcomes", "months_observed", "population")
    # `months_observed` is that of the loan which nine in ten of its cohort are no younger than.
    made = path_month("origination_date")
    late = made.quantile(settings.evidence.min_cohort_share, "higher").over(COHORT)
    through = (late + pl.col("months_observed")).fill_null(month_of(date.today()))
    # Flags with no date cannot run past today.
    is_old = (pl.col("outcomes") != "trusted") | (
        through - late >= settings.evidence.min_months_observed
    )
    every = judged.with_columns(months=through - made, is_lifetime=HAS_LIFETIME & is_old).collect()
    notes = [*notes, *_left_out(every)]
    blanks = list(_blanks(every))
    tested = every.drop_nulls("defaulted_to_date").drop("source")
    tested = tested.rename({"defaulted_to_date": "defaulted", "known_as": "source"})
    if tested.is_empty():
        lack = f"{name}: has no loans with an outcome that can be used."
        raise InputError(" ".join([lack, *notes, _HOW_TO_ADD]))
    if tested["defaulted"].n_unique() == 1:
        found = "all" if tested["defaulted"][0] else "none"
        raise InputError(
            f"{name}: {found} of its {tested.height:,} loans with an outcome defaulted, so there "
            "is nothing to rank. A backtest needs every loan that was made in its years: those "
            "that were ever 180 days late, those that paid off, and those that are still paying."
            + "".join(f" {one}" for one in blanks)
        )
    keys = tested.select(f"_{n}" for n in range(len(by)))
    return TestedLoans(tested, by, keys, notes, blanks, simulated)


def _left_out(loans: pl.DataFrame) -> Iterator[str]:
    causes = loans.filter(pl.col("defaulted_to_date").is_null())["outcomes"].replace_strict(
        _UNKNOWN, default="have no known outcome", return_dtype=pl.String
    )
    for cause, count in sorted(causes.value_counts().rows()):
        yield f"{count:,} loans {cause}. They are left out."


def _blanks(loans: pl.DataFrame) -> Iterator[str]:
    """Bounds on the actual rate, in the vintages where loans with no outcome could move it much."""
    outcome = pl.col("defaulted_to_date")
    actual = outcome.mean()
    low, high = outcome.fill_null(False).mean(), outcome.fill_null(True).mean()
    is_many = outcome.is_null().mean() > _MANY_BLANK
    doubtful = (
        loans.select("source", "year", "outcomes", outcome)
        .filter(~pl.col("outcomes").is_in(list(_UNKNOWN)))
        .filter(
            (is_many & (moves_much(actual, low) | moves_much(actual, high))).over("source", "year")
        )
    )
    if doubtful.height:
        rate, least, most = doubtful.select(actual, low=low, high=high).row(0)
        yield (
            f"{doubtful['defaulted_to_date'].null_count():,} of {doubtful.height:,} loans of "
            f"{years_in_words(doubtful['year'].unique())} have a blank or unknown outcome, so the "
            f"calibration may be far off. The others' actual rate is {rate:.2%}. It would be "
            f"{least:.2%} if none of the blank ones defaulted, and {most:.2%} if all did. If a "
            "blank means no default, write 0 there."
        )


def _with_undated(tested: TestedLoans, map_name: str) -> TestedLoans:
    if (trusted := tested.loans.filter(outcomes="trusted")).is_empty():
        return tested
    warning = (
        f"The outcomes of {in_words(trusted['population'].unique().sort())} have no date, so "
        "they are taken to run to today. If they end earlier, the models look too high. Put "
        f'their last month at the top of {map_name}, as in `observed_through = "2022-09"`. '
        "A column of that name is not read."
    )
    return replace(tested, warnings=[*tested.warnings, warning])
