"""What a box does to each group of one selection: its figures, their claims and their notes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Ints, nullable
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence import figures
from mortgage_risk.measures.estimates import Interval, Means, Shares, TableErrors
from mortgage_risk.questions.slices.claims import Claims, Needs
from mortgage_risk.questions.slices.loan_measures import LOAN_MEASURES
from mortgage_risk.questions.slices.sample import Sample
from mortgage_risk.questions.slices.selection import Selection
from mortgage_risk.questions.what_if.box_sums import EVERY_LOAN, BoxSums
from mortgage_risk.questions.what_if.credit_box import Limit, breaks_any
from mortgage_risk.questions.what_if.loosening import Borrowing, Step, loosened, step_marks
from mortgage_risk.summary.vocabulary import STRESSED_RATE

NO_TABLE_ERRORS = (
    "The stressed rate's intervals are too narrow: this file is from an earlier release, and "
    "lacks the error of the default tables. `mortgage-risk run` adds it."
)
_UNRATED = "most of its loans have no stressed default rate"
_NONE_REMAIN = "no loan that has a rate remains"
_UNRATED_ADMITTED = "most of the loans that it admits have no stressed default rate"
_OTHER_SEGMENTS = "the period borrowed from lacks some of its segments: take one at a time"
_LAST = ("period", "obeyed", "note")
_STRAYS = 0.001  # of the loans. Even a strict rule has so many exceptions
_DONORS = {"min_credit_score": figures.NO_SCORE_DONORS, "max_dti": figures.NO_DTI_DONORS}
# The HCAI's interval also holds the one with imputed values, as in `measure`.
_RISKS = {"rate": ("rate",), "hcai": ("hcai", "hcai_imputed")}
_IN, _IN_OTHER = ~pl.col("out"), ~pl.col("out_of_other")
_SIDES = {"baseline": EVERY_LOAN, "remaining": _IN, "against": _IN_OTHER}


@dataclass(frozen=True)
class Rules:
    """A box, and any `other` that it is set against, as they apply to one file's loans."""

    limits: list[Limit]
    other: list[Limit] | None
    loosens: bool  # whether the loans were made under the other
    settings: Settings
    errors: TableErrors | None
    lacks_errors: bool = False  # although it has rates
    is_book: bool = False  # whose figures describe its own loans, however few

    @property
    def steps(self) -> list[Step]:
        return loosened(self.limits, self.other or []) if self.loosens else []

    @property
    def every_limit(self) -> list[Limit]:
        return list(dict.fromkeys([*self.limits, *(self.other or [])]))

    def sums(self, selection: Selection, applies: str = "true") -> BoxSums:
        donors = (_DONORS[limit.key] for limit in self.every_limit if limit.key in _DONORS)
        stopped = pl.coalesce(figures.UNSUPPORTED, *donors)
        sample = Sample(selection, selection.weight(selection.place_weight), stopped, applies)
        marks = {"out": breaks_any(self.limits), "out_of_other": breaks_any(self.other or [])}
        for limit in self.every_limit:
            marks[f"breaks.{limit}"] = limit.breaks
            if limit.scale:
                marks[f"lacks.{limit.key}"] = f"{limit.scale.column} IS NULL"
        if self.loosens:
            marks |= step_marks(self.limits, self.other or [])
        return BoxSums.of(sample, marks, self.errors)


@dataclass(frozen=True)
class Effects:
    """Each array has a value for each group and whole of the sums' sample."""

    rules: Rules
    sums: BoxSums

    def rows(self) -> pl.DataFrame:
        """A row for each group of the sample's `keys`."""
        shares, risks = list(self._shares()), {risk: list(self._risks(risk)) for risk in _RISKS}
        claims = self._claims(self._shut_out, self.sums.sample.stopped)
        counted = self.sums.sample.parts.group_by("group").agg(pl.col("loans").sum()).sort("group")
        rows = claims.select(
            # The loans of a period that is left out are in no sum.
            pl.when(loans=0).then(counted["loans"]).otherwise("loans").cast(pl.UInt32),
            *shares,
            *risks["rate"],
            *risks["hcai"],
            nullable("scored_share", self._scored_share("baseline")),
            *("scope", "effective_loans", "withheld", "period"),
            obeyed=self._obeyed(),
        ).with_columns(note=self._notes())
        values = [one.name for one in (*shares, *risks["rate"], *risks["hcai"])]
        rows = self._with_risks_withheld(rows)
        if self.rules.loosens:
            rows = self._with_estimates_withheld(rows)
        rows = figures.withholding(rows, values, pl.col("withheld")).head(self._keys.height)
        return rows.select(pl.exclude(_LAST), *_LAST)

    @property
    def _keys(self) -> pl.DataFrame:
        return self.sums.sample.keys

    @property
    def _every(self) -> Ints:
        return np.arange(self.sums.sample.count)

    @cached_property
    def _settings(self) -> Settings:
        settings = self.rules.settings
        any_size = settings.evidence.model_copy(
            update={"min_effective_loans": 0, "min_area_loans": 0}
        )
        return (
            settings.model_copy(update={"evidence": any_size}) if self.rules.is_book else settings
        )

    @property
    def _confidence(self) -> float:
        return float(self._settings.stressed_default.confidence)

    @cached_property
    def _means(self) -> Callable[[str, str], Means]:
        """Those of a value on one of the `_SIDES`, each worked out once."""
        return cache(lambda value, side: self.sums.means(value, _SIDES[side]))

    @cached_property
    def _shut_out(self) -> Means:
        return self.sums.share(~_IN)

    @cached_property
    def _borrowing(self) -> Borrowing:
        keys, lender = self._keys.with_row_index(), self._every
        by = [name for name in self._keys.columns if name != "earlier"]
        pairs = keys.filter(~pl.col("earlier")).join(keys.filter("earlier"), by, nulls_equal=True)
        lender[pairs["index"].to_numpy()] = pairs["index_right"].to_numpy()
        least = self.rules.settings.evidence.min_area_loans
        return Borrowing(self.sums, self.rules.steps, lender, least)

    def _shares(self) -> Iterator[pl.Series]:
        own, confidence = self._shut_out, self._confidence
        # Wilson's interval keeps a width at 0%, and Rubin's has the spread between imputations.
        wilson = Shares(own.value.clip(0, 1), own.effective_loans).interval(confidence)
        yield from _named(own.interval(confidence).holding(wilson).clipped(0, 1), "shut_out")
        if self.rules.other is None:
            return
        other = self.sums.share(~_IN_OTHER)
        paired = self.sums.share(_IN_OTHER.cast(pl.Int32) - _IN.cast(pl.Int32))
        covariance = (own.variance + other.variance - paired.variance) / 2
        yield nullable("against_shut_out", other.value)
        yield from _named(own.minus(other, confidence, covariance), "shut_out_change")
        if self.rules.loosens:
            yield from _named(self._borrowing.admitted(confidence), "admitted")

    def _risks(self, risk: str) -> Iterator[pl.Series]:
        confidence = self._settings.hcai.confidence if risk == "hcai" else self._confidence
        levels, changes = [], []
        for value in _RISKS[risk]:
            own = self._means(value, "remaining")
            mean = self._borrowing.with_admitted(value, own) if self.rules.loosens else own
            levels.append(mean.interval(confidence).clipped(0, 1))
            if self.rules.other is not None:
                own_share = own.weight / mean.weight.clip(1e-300)
                covariance = own_share * self.sums.covariance(value, _IN, _IN_OTHER)
                changes.append(mean.minus(self._means(value, "against"), confidence, covariance))
        yield nullable(f"baseline_{risk}", self._means(risk, "baseline").value)
        yield from _named(levels[0].holding(levels[-1]), f"remaining_{risk}")
        if changes:
            yield nullable(f"against_{risk}", self._means(risk, "against").value)
            yield from _named(changes[0].holding(changes[-1]), f"{risk}_change")

    def _claims(self, means: Means, stopped: pl.Expr, lacking: str = "") -> pl.DataFrame:
        """The scope and the reason to withhold that `measure` would give such a mean."""
        needs = Needs(lacking=lacking, stopped=stopped, is_rated=True)
        sizes = {"loans": means.loans.round(), "effective_loans": means.effective_loans}
        claims = Claims(self.sums.sample, needs, self._settings.evidence)
        return claims.withholding(pl.DataFrame(sizes), means.weight)

    def _scored_share(self, side: str) -> Floats:
        rated, every = (self._means(value, side).weight for value in ("rate", "one"))
        return rated / np.where(every > 0, every, np.nan)

    def _with_risks_withheld(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Each risk rests on fewer loans than the row does, and is null where those are too few."""
        evidence, selection = self._settings.evidence, self.sums.sample.selection
        least = evidence.min_area_loans if selection.place else evidence.min_effective_loans
        hint = "`score` says why" if self.rules.is_book else "`coverage` says what to add"
        lacking = f"{_UNRATED}: {hint}"
        of_rates = LOAN_MEASURES[STRESSED_RATE].stopped
        unrated = pl.lit(
            self._claims(self._means("rate", "baseline"), of_rates, lacking)["withheld"]
        )
        for risk in _RISKS:
            for side in _SIDES:
                effective = pl.lit(self._means(risk, side).effective_loans)
                reasons = [figures.too_few(least, effective)]
                if risk == "rate":
                    share = pl.lit(nullable("share", self._scored_share(side)))
                    reasons.insert(0, unrated)
                    reasons.append(pl.when(effective == 0).then(pl.lit(_NONE_REMAIN)))
                    reasons.append(figures.too_little_scored(share, lacking, evidence))
                changes = () if side == "baseline" else (f"{risk}_change",)
                values = [
                    name for name in rows.columns if name.startswith((f"{side}_{risk}", *changes))
                ]
                rows = figures.withholding(rows, values, *reasons, name=f"_{risk}_{side}")
        has_hcai = pl.lit(self._means("hcai", "baseline").weight > 0)
        return rows.with_columns(
            risks_withheld=pl.coalesce(
                r"^_rate_.*$", pl.when(has_hcai).then(pl.coalesce(r"^_hcai_.*$"))
            )
        ).drop(r"^_.*$")

    def _with_estimates_withheld(self, rows: pl.DataFrame) -> pl.DataFrame:
        borrowing, evidence = self._borrowing, self._settings.evidence
        lenders = rows.select("period", "scope", "withheld")[borrowing.lender]
        parts = self.sums.sample.parts.filter(pl.col("weight") > 0)
        lent = parts.with_columns(lender=borrowing.lender[parts["group"].to_numpy()]).join(
            parts, left_on=["lender", "segment"], right_on=["group", "segment"], how="semi"
        )
        like, every = (
            np.bincount(one["group"], one["weight"], rows.height) for one in (lent, parts)
        )
        faults = [*borrowing.faults(), (like < evidence.min_covered_share * every, _OTHER_SEGMENTS)]
        estimates = ("admitted", "remaining_", "rate_change", "hcai_change")
        rows = figures.withholding(
            rows,
            [name for name in rows.columns if name.startswith(estimates)],
            pl.col("withheld"),
            *self._no_lender(),
            *(_where(applies, reason) for applies, reason in faults),
            pl.format("in {}, {}", pl.lit(lenders["period"]), pl.lit(lenders["withheld"])),
            name="estimate_withheld",
        )
        is_unrated = pl.lit(borrowing.known_share("rate") < evidence.min_scored_share)
        is_given = pl.col("estimate_withheld").is_null()
        return rows.with_columns(
            pl.when(~is_unrated).then(pl.col(r"^(remaining_rate|rate_change).*$")),
            risks_withheld=pl.coalesce(
                "risks_withheld", pl.when(is_given, is_unrated).then(pl.lit(_UNRATED_ADMITTED))
            ),
            borrowed_from=pl.when(is_given).then(lenders["period"]),
            borrowed_scope=pl.when(is_given).then(lenders["scope"]),
        )

    def _no_lender(self) -> Iterator[pl.Expr]:
        if not self.sums.sample.selection.question.earlier_quarters:
            wanted = " and ".join(f"loans {step}" for step in self.rules.steps)
            yield pl.lit(f"no other year has enough {wanted}: add a period that had them")

    def _obeyed(self) -> pl.Expr:
        """The limits that next to no loan of a group's whole breaks, of those with the value."""
        sample = self.sums.sample
        whole = np.concatenate([sample.wholes, self._every[self._keys.height :]])
        obeyed = [pl.lit(None, pl.String)]
        for limit in self.rules.every_limit:
            breaking = self.sums.share(pl.col(f"breaks.{limit}")).value
            is_obeyed = breaking < _STRAYS * (1 - self._unknown(limit))
            obeyed.append(_where(is_obeyed[whole] & is_obeyed, str(limit)))
        return pl.concat_str(obeyed, separator=" and ", ignore_nulls=True).replace("", None)

    def _unknown(self, limit: Limit) -> Floats:
        lacks = pl.col(f"lacks.{limit.key}") if limit.scale else pl.lit(False)
        return self.sums.share(lacks).value

    def _notes(self) -> pl.Expr:
        """What a reader must know beside the figures."""
        notes = [pl.lit(NO_TABLE_ERRORS if self.rules.lacks_errors else None, pl.String)]
        if not self.rules.loosens:
            words = 'As read, these loans already obey {}, so "0% shut out" by that shows nothing.'
            notes.append(pl.format(words, "obeyed"))
        for limit in {one.key: one for one in self.rules.every_limit}.values():
            if limit.scale:
                unknown = np.nan_to_num(self._unknown(limit))
                is_much = pl.lit(unknown > 1 - self._settings.evidence.min_covered_share)
                words = f"{{}}% of the loans have no {limit.scale.words}, and pass that limit."
                percent = pl.lit((100 * unknown).round().astype(int))
                notes.append(pl.when(is_much).then(pl.format(words, percent)))
        return pl.concat_str(notes, separator=" ", ignore_nulls=True).replace("", None)


def _named(interval: Interval, name: str) -> list[pl.Series]:
    return interval.columns(name, f"{name}_")


def _where(applies: Bools, words: str) -> pl.Expr:
    return pl.when(pl.lit(applies)).then(pl.lit(words))
