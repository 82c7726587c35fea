"""`stress` with no book: the loaded loans that are still owed, read from the published file."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.curves.tables import ROLL_RATES
from mortgage_risk.measures.life.late_loans import with_own_roll_chances
from mortgage_risk.measures.market_losses import stock
from mortgage_risk.measures.market_losses.coverage import stock_notices
from mortgage_risk.measures.market_losses.settings import StressSettings
from mortgage_risk.measures.market_losses.stress_losses import ALL, GROUPS, NONE, loss_rows
from mortgage_risk.measures.market_losses.tables import STOCK_WEIGHTS
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS
from mortgage_risk.questions.folder_models import models_of
from mortgage_risk.questions.stress.answering import Question, StressTest
from mortgage_risk.questions.stress.book_portfolio import FROM_ORIGINATION, ORIGINATION, parsed_date
from mortgage_risk.questions.stress.break_even import parsed_dollars
from mortgage_risk.questions.stress.portfolio import LossModel, Portfolio, with_status
from mortgage_risk.questions.stress.scenario_files import chosen_scenarios
from mortgage_risk.results.reading import Results
from mortgage_risk.store.existing_database import sql_text
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_MOST_READ = 3_000_000  # loans. Of more, every so-manyth is read, by a hash of its id.
_FROM_ORIGINATION = 10  # times the usual sample, since every vintage then counts
_THIN = "too few loans to show"

SCOPE = NoticeKind("stress_scope", Severity.NOTE, "The dollars are those of these loans: {scope}.")
TOTAL_WITHHELD = NoticeKind(
    "market_total_withheld",
    Severity.WARNING,
    "The totals describe these loans alone. As a figure for a market they are withheld, as {why}.",
)


@dataclass(frozen=True)
class MarketTest(StressTest):
    """Its loans may be a sample, so its rows are the groups', and no one loan is shown."""

    scope: Scope
    cohorts: pl.DataFrame
    settings: Settings

    @cached_property
    def _groups_rows(self) -> pl.DataFrame:
        labels = {name: StressTest._labels(self, name) for name in self.by}
        loans, start = self.portfolio.loans, self.portfolio.start
        stress, evidence = self.settings.of(StressSettings), self.settings.evidence
        return loss_rows(loans, self.figures, labels, start, self.scope, stress, evidence)

    @property
    def notices(self) -> list[Notice]:
        rows = self._groups_rows
        whys = rows.filter(grouping=ALL)["withheld"].drop_nulls().head(1)
        scope = [] if self.portfolio.start else [FROM_ORIGINATION(), SCOPE(scope=str(self.scope))]
        own = [*(TOTAL_WITHHELD(why=why) for why in whys), *stock_notices(rows, self.cohorts)]
        return [*scope, *own, *super().notices]

    @cached_property
    def totals(self) -> pl.DataFrame:
        """Their ranges also allow for the sample's error."""
        ranges = self._groups_rows.filter(grouping=ALL).select("scenario", "low", "high")
        return super().totals.update(ranges, on="scenario")

    def rows(self, with_own_columns: bool = False) -> pl.DataFrame:
        """As `stress_losses` has them."""
        return self._groups_rows.with_columns(simulated=self.portfolio.simulated)

    def largest(self, count: int) -> pl.DataFrame:
        return super().largest(0)

    def _labels(self, name: str) -> pl.Series:
        """The groups whose figures are withheld are shown as one."""
        labels = super()._labels(name)
        rows = self._groups_rows.filter(grouping=name, scenario=self.worst).drop_nulls("withheld")
        is_thin = labels.cast(pl.String).fill_null(NONE).is_in(rows["name"].implode())
        return labels.cast(pl.String).set(is_thin, _THIN) if is_thin.any() else labels


def stress_market(results: Results, asked: Question) -> StressTest:
    if asked.against or asked.against_as_of or asked.map_file:
        raise InputError("--against and --map are about a book. Name the book's file too.")
    is_dated = asked.as_of not in (None, ORIGINATION)
    month = parsed_date(asked.as_of, "--as-of") if asked.as_of and is_dated else None
    loss = None if asked.loss is None else parsed_dollars(asked.loss)
    scenarios = chosen_scenarios(asked.scenarios, asked.prices, results)
    settings, models = results.settings(), models_of(results)
    size, evidence = settings.of(StressSettings).sample_loans, settings.evidence
    with results.held_open():
        market, one_in, kept = _market(results, asked)
        roll_rates = results.read(ROLL_RATES)
    if asked.as_of == ORIGINATION:
        size *= _FROM_ORIGINATION
    else:
        month = month or market.latest_month
    loans = stock.owed_loans(market, month, models, size, evidence, one_in)
    if loans.is_empty():
        raise InputError(f"{results.path}: none of its loans was owed in {month:%B %Y}.")
    loans = with_own_roll_chances(loans, roll_rates, evidence.min_seen_loans)
    unread = (
        pl.lit(None, kind).alias(name) for name, kind in LOANS.schema.items() if name not in loans
    )
    loans = with_status(loans.with_columns(*unread, ending=pl.lit(None, pl.String)), month)
    own = pl.DataFrame([loans[f"kept {name}"].alias(name) for name in kept])
    loans = loans.drop(f"kept {name}" for name in kept)
    portfolio = Portfolio("the loaded loans", loans, month, own, [], results.simulated)
    by = asked.by or [column.name for column in loans.select(**GROUPS) if column.count()]
    test = StressTest.of(portfolio, LossModel(models, evidence), scenarios, by, loss)
    scope = stock.stock_scope(market, loans, month, evidence)
    return MarketTest(**vars(test), scope=scope, cohorts=market.cohorts, settings=settings)


def _market(results: Results, asked: Question) -> tuple[stock.Market, int, list[str]]:
    """Also one in how many loans it has, and the users' own columns that it has as `kept NAME`."""
    weights = results.read(STOCK_WEIGHTS)
    if weights.is_empty():
        raise InputError(
            f"{results.path}: has no loans to stress. Name a book's file, or put loan files in the "
            "folder and run `mortgage-risk run`."
        )
    one_in = 1 + results.query("SELECT count(*) FROM loans").item() // _MOST_READ
    where = f"md5_number_lower(loan_id) % {one_in} = 0" if one_in > 1 else "true"
    # A few columns too many cost little, and `StressTest` says which names are unknown.
    by = (asked.by if isinstance(asked.by, str) else ",".join(asked.by)).lower()
    keys = "SELECT DISTINCT unnest(map_keys(kept)) AS name FROM loans ORDER BY name"
    kept = [name for name in results.query(keys)["name"] if name.lower() in by] if by else []
    columns = [
        *dict.fromkeys(
            (*stock.COLUMNS, *(name for name in LOANS.schema if name in by and name != "kept"))
        ),
        *(f"kept[{sql_text(name)}] AS kept_{number}" for number, name in enumerate(kept)),
    ]
    loans = results.query(f"SELECT {', '.join(columns)} FROM loans WHERE {where}")
    loans = loans.rename({f"kept_{number}": f"kept {name}" for number, name in enumerate(kept)})
    snapshots = results.read(OUTSTANDING_LOANS, where)
    return (
        stock.Market(loans.lazy(), snapshots.lazy(), results.read(COHORTS), weights),
        one_in,
        kept,
    )
