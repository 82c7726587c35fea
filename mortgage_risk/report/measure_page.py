"""The page that `measure` saves: the chart that suits its rows, and the rows themselves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.questions.slices import comparisons, measuring
from mortgage_risk.questions.slices.loan_measures import ACTUAL_TO_EXPECTED, LOAN_MEASURES
from mortgage_risk.questions.slices.selection import TIMES
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import Chart, Choice, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.rendering import render_page
from mortgage_risk.results.reading import Results
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.codes import NSMO_NOTICE
from mortgage_risk.vocabulary.geography import AREA_NAMES
from mortgage_risk.vocabulary.phrases import capitalized, in_words

_MOST_DOTS, _MOST_BANDS, _MOST_LINES = 40, 3, 6
_MOST_LISTED, _MOST_NAMED = 1000, 12
# Where a name is not its own words.
_TITLES = {
    words.HCAI: "Housing Credit Availability Index (HCAI)",
    words.SHOCK_RATE: "default rate after a price shock",
    words.CLTV: "loan-to-value ratio",
    words.SHOCK_CLTV: "loan-to-value ratio after a price shock",
    words.DOPR: "demand-to-origination progression rate (DOPR)",
    ACTUAL_TO_EXPECTED: "actual against expected defaults",
    "share": "share of loans",
    "first_time_buyer": "first-time buyer",
    "lender_type": "kind of lender",
    "cltv_band": "loan-to-value band",
    "dti_band": "debt-to-income band",
    **dict.fromkeys(("metro", "cbsa"), "metro area"),
}
_NAMES: dict[str, Mapping[str, str]] = {
    "state": AREA_NAMES,
    "purpose": wording.PURPOSES,
    "channel": wording.CHANNELS,
    "basis": wording.BASES,
    "race": wording.RACES,
    "lender_type": wording.LENDER_TYPES,
    "first_time_buyer": {"true": "First-time buyers", "false": "Others"},
}
_METRO_NAMES = """
    SELECT cbsa, any_value(metro) || ' (' || cbsa || ')' FROM loans
    WHERE metro IS NOT NULL AND cbsa IS NOT NULL GROUP BY cbsa"""
_ALL_GROUPS = "\0"  # in a menu, where no group can have it for a name


def render(results: Results, rows: pl.DataFrame) -> str:
    """`rows` are some or all of those that `measure` gave from `results`."""
    if lacking := [
        one for one in (*comparisons.COLUMNS, "differs", "simulated") if one not in rows
    ]:
        raise InputError(f"The rows lack {in_words(lacking)}. Give those that `measure` returns.")
    if rows.is_empty():
        raise InputError("There are no rows to draw.")
    names = _NAMES | ({"cbsa": dict(results.query(_METRO_NAMES).rows())} if "cbsa" in rows else {})
    inputs = Inputs.of(results)
    of_loans = names | {"channel": wording.CHANNELS | {words.FANNIE_FREDDIE: inputs.enterprises}}
    answers = [
        _Answer(own, of_loans if _is_of_loan_files(own) else names)
        for own in rows.partition_by("measure")
    ]
    assumptions = measuring.assumptions(results, rows)
    is_surveyed = "basis" in rows and words.SURVEY in rows["basis"].cast(pl.String)
    return render_page(
        "measure.html",
        [answer.section for answer in answers],
        bool(rows["simulated"].any()),
        Method(results.settings()),
        on_every_download=assumptions,
        inputs=inputs,
        title=capitalized(f"{in_words(one.title for one in answers)} {answers[0].cut}".strip()),
        answers=answers,
        stated=assumptions,
        names_lenders=not {"lender", "lender_as_given", "lender_type"}.isdisjoint(rows.columns),
        notice=NSMO_NOTICE if is_surveyed else "",
    )


@dataclass(frozen=True)
class _Answer:
    """The rows of one measure."""

    given: pl.DataFrame
    names: Mapping[str, Mapping[str, str]]

    @property
    def name(self) -> str:
        return str(self.given["measure"][0])

    @property
    def title(self) -> str:
        return _in_words(self.name)

    @cached_property
    def keys(self) -> dict[str, pl.Series]:
        """The columns that tell the rows apart. Polars could take a user's name for a pattern."""
        columns = self.given.get_columns()[: self.given.columns.index("measure")]
        return {one.name: one.alias("key") for one in columns if one.count()}

    @property
    def cut(self) -> str:
        by = [_in_words(name) for name in self.keys if name not in ("purpose", "basis")]
        return f"by {in_words(by)}" if by else ""

    @cached_property
    def rows(self) -> pl.DataFrame:
        """With each one's `group` and `purpose` in words, and its place in time, `when`."""
        period = pl.col("period")
        quarters = [one for name, one in self.keys.items() if name in TIMES and name != "year"]
        is_quarterly = self.name not in LOAN_MEASURES and period.str.contains(r"^\d{4}Q\d$")
        when = pl.when(is_quarterly).then(period).otherwise(period.str.head(4))
        groups = [name for name in self.keys if name not in (*TIMES, "purpose")]
        rows = pl.DataFrame(self.given.get_columns()[self.given.columns.index("measure") :])
        blank = pl.lit("")
        return rows.with_columns(
            group=pl.concat_str([*map(self._labels, groups)], separator=", ") if groups else blank,
            purpose=self._labels("purpose") if "purpose" in self.keys else blank,
            when=quarters[0] if quarters else when,
        ).with_columns(
            complete=(pl.col("when") == period) | (not self._has_periods),
        )

    @property
    def _has_periods(self) -> bool:
        """Whether each row is of one year or quarter, and pools no others."""
        is_pooled = self.name in LOAN_MEASURES or self.name == words.DENIAL_RATE
        return not set(TIMES).isdisjoint(self.keys) or not is_pooled

    @property
    def unit(self) -> Unit:
        form = measuring.MEASURES[self.name].shown_as
        if form.endswith("%"):
            return Unit("Percent", int(form[1]))
        is_ratio = self.name == ACTUAL_TO_EXPECTED
        words, suffix = ("Ratio", "") if is_ratio else ("Percent", "%")
        return Unit(words, int(form[1]), suffix, scale=1, from_zero=False)

    @property
    def meaning(self) -> str:
        return f"This is {measuring.MEASURES[self.name].meaning}"

    @property
    def section(self) -> PageSection:
        is_series = self._has_periods and self.rows["when"].n_unique() > 1
        drawn = [self._lines()] if is_series else list(self._dots())
        return PageSection(capitalized(self.title), self.meaning, drawn)

    def _lines(self) -> Chart:
        """More groups than can have bands are also drawn one at a time."""
        rows = self.rows.with_columns(period="when", series="group", chosen="group")
        largest = rows.group_by("group", maintain_order=True).agg(pl.col("loans").sum())
        groups = largest.sort("loans", descending=True, maintain_order=True)["group"]
        choices = self._purposes(rows)
        if len(groups) > _MOST_BANDS:
            options = {_ALL_GROUPS: "All together"} if len(groups) <= _MOST_LINES else {}
            choices.append(Choice("Group", "chosen", options | {one: one for one in groups}))
            rows = charts.stacked(rows, rows.with_columns(chosen=pl.lit(_ALL_GROUPS)))
        title = capitalized(self.cut or "over time")
        return self._chart(title, "lines", charts.over_time(rows, choices), choices)

    def _dots(self) -> Iterator[Chart]:
        rows = self.rows.with_columns(
            label="group", reference=1.0 if self.name == ACTUAL_TO_EXPECTED else None
        )
        choices = self._purposes(rows)
        if (rows["group"] == "").all():
            rows, choices = rows.with_columns(label=pl.col("purpose").replace("", "All")), []
        period = _span(rows["period"], rows["loans"])
        title = capitalized(", ".join(filter(None, (self.cut, period))))
        levels = replace(self._chart(title, "dots", rows, choices), most_drawn=_MOST_DOTS)
        if "change" in rows:
            changes = rows.with_columns(
                value="change",
                low="change_low",
                high="change_high",
                withheld="change_withheld",
                differs=None,
                reference=0.0,
            )
            words = "Change in the ratio" if self.name == ACTUAL_TO_EXPECTED else "Change in points"
            yield replace(
                levels,
                title=f"The change from {_span(rows['against_period'], rows['loans'])} to {period}",
                rows=changes,
                unit=replace(self.unit, words=words, suffix=""),
            )
        yield levels

    def _chart(
        self, title: str, kind: charts.Kind, rows: pl.DataFrame, choices: list[Choice]
    ) -> Chart:
        is_of_loans = self.name in LOAN_MEASURES
        return Chart(
            title,
            kind,
            rows,
            self.unit,
            "the loan files" if is_of_loans else "the data folder's published tables",
            choices,
            label_name="Period" if kind == "lines" else "Group",
            counts="Loans" if is_of_loans else "Records",
        )

    def _purposes(self, rows: pl.DataFrame) -> list[Choice]:
        ordered = dict.fromkeys([*wording.PURPOSES.values(), *rows["purpose"]])
        options = {purpose: purpose for purpose in ordered}
        return [Choice("Purpose", "purpose", options)] if "purpose" in self.keys else []

    def _labels(self, name: str) -> pl.Series:
        """A bare number or `true` would say nothing, so those come with their column's name."""
        key = self.keys[name]
        labels = key.cast(pl.String)
        if name in self.names:
            labels = labels.replace(self.names[name])
        elif key.dtype != pl.String:
            labels = f"{_in_words(name)}: " + labels.replace({"true": "yes", "false": "no"})
        return labels.replace("", None).fill_null(f"{capitalized(_in_words(name))} not given")

    @cached_property
    def _listed(self) -> pl.DataFrame:
        parts = (pl.col(name).replace("", None) for name in ("group", "purpose"))
        return self.rows.with_columns(
            name=pl.concat_str(parts, separator=", ", ignore_nulls=True).replace("", "All")
        )

    @property
    def scopes(self) -> list[str]:
        return self.rows["scope"].drop_nulls().unique(maintain_order=True).to_list()

    @property
    def withheld(self) -> Iterator[str]:
        """A sentence for each reason, which names the largest of its groups."""
        rows = self._listed.sort("loans", descending=True, nulls_last=True, maintain_order=True)
        reasons = {"figure": rows.select("name", reason="withheld")}
        if "change" in rows:
            given = rows.filter(pl.col("withheld").is_null())
            reasons["change"] = given.select("name", reason="change_withheld")
        for noun, own in reasons.items():
            for reason, every in (
                own.drop_nulls().group_by("reason", maintain_order=True).all().rows()
            ):
                names = list(dict.fromkeys(every))
                more = f"; and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
                count = wording.counted(len(every), noun)
                yield f"{count}, as {reason}. The groups: {'; '.join(names[:_MOST_NAMED])}{more}."

    @property
    def table(self) -> list[dict[str, str]]:
        """The cells of the first rows, by their headings."""
        unit, scopes = self.unit, self.scopes

        def shown(value: float | None, low: float | None, high: float | None, form: str) -> str:
            if value is None:
                return "Withheld"
            first, *ends = (
                form.format(unit.scale * one) for one in (value, low, high) if one is not None
            )
            return f"{first} ({' to '.join(ends)})" if ends else first

        level, change = f"{{:.{unit.decimals}f}}{unit.suffix}", f"{{:+z.{unit.decimals}f}}"
        table = []
        for row in self._listed.head(_MOST_LISTED).to_dicts():
            cells = {"Group": row["name"], "Period": row["period"] or ""}
            cells["Value (interval)"] = shown(row["value"], row["low"], row["high"], level)
            if "change" in row:
                earlier = row["against_value"]
                cells["Before"] = "" if earlier is None else shown(earlier, None, None, level)
                cells["Change (interval)"] = shown(
                    row["change"], row["change_low"], row["change_high"], change
                )
            if self.rows["differs"].count():
                cells["Against all groups"] = capitalized(row["differs"] or "")
            cells["Count"] = "" if row["loans"] is None else f"{row['loans']:,}"
            if len(scopes) > 1:
                cells["Scope"] = str(scopes.index(row["scope"]) + 1) if row["scope"] else ""
            table.append(cells)
        return table


def _is_of_loan_files(rows: pl.DataFrame) -> bool:
    bases = set(rows["basis"].drop_nulls()) if "basis" in rows else set()
    name = rows["measure"][0]
    of_applications = (words.DENIAL_RATE, words.REAL_DENIAL_RATE, words.DETER_RATE, words.DOPR)
    return name not in of_applications and bases <= {words.LOAN_FILES}


def _in_words(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " "))


def _span(periods: pl.Series, loans: pl.Series) -> str:
    """That of the largest group. A small one may lack some of its quarters."""
    known = periods.gather(loans.arg_sort(descending=True, nulls_last=True)).drop_nulls()
    return str(known[0]) if len(known) else "the earlier period"
