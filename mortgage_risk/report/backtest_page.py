"""The page that `backtest` writes, and the words that it shares with the terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from mortgage_risk.questions.backtest.predictions import (
    CHALLENGER,
    LIFE,
    MODEL_NAMES,
    SMOOTH,
    TABLES,
)
from mortgage_risk.questions.backtest.testing import (
    ALL,
    BAND,
    FIT,
    FITS,
    INSIDE,
    STATE,
    STRESS_BAND,
    YEAR,
    Backtest,
)
from mortgage_risk.report import charts
from mortgage_risk.report.charts import Chart, Choice, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.rendering import render_page
from mortgage_risk.vocabulary.phrases import capitalized, years_in_words

RANKING = (
    "The area under the ROC curve (AUC) is the chance that a loan which defaulted was rated "
    "riskier than one which did not. All models are compared on the same loans. Judge by the AUC "
    "within vintage, which pairs only loans of one year: the pooled one also credits the life "
    "model and the challenger for knowing the year. The challenger knows nothing of place or "
    "prices, so it challenges only the stressed rates, and the life model has no challenger."
)
INTERVALS = "The intervals allow only for chance among these loans, taken as independent."
_SHORT_FITS = {"partly": "partly inside", "unrecognized": "not recognized"}
_MOST_DOTS = 40
_MODEL = Choice("Model", "model", MODEL_NAMES)
_RATE = Unit("Share of loans ever 180 days late", 2)
_RATIO = Unit("Actual defaults over predicted ones", 2, "", 1)
_AUC = Unit("Area under the ROC curve", 3, "", 1, from_zero=False)
_SOURCE = "the loans' outcomes and the models' predictions"


def calibration_meaning(test: Backtest) -> str:
    cohort = Method(test.settings).cohort
    return (
        f"The default tables and the smooth rate predict lifetime default had a loan been made in "
        f"{cohort}. Only those vintages test their level. For any other, actual over predicted "
        "mostly shows how mild its years were beside that stress, and need not be near 1. "
        "The life model predicts each loan's own fate, from the house prices, unemployment and "
        "rates of its years, as far as they are known. It should come near, but the package's is "
        "known to be too low in the worst years, such as 2007, and too high in some calm ones and "
        "for the safest loans. The challenger has seen other loans "
        "of the same years, so its match by vintage shows nothing."
    )


def counts_in_words(test: Backtest) -> str:
    loans = test.tested.loans
    return (
        f"{loans.height:,} loans of {years_in_words(loans['year'].unique())} are tested, of which "
        f"{loans['defaulted'].sum():,} were ever 180 days late or lost the home."
    )


def ranking_tables(rows: pl.DataFrame) -> Iterator[tuple[str, list[list[str]]]]:
    """A title and its cells, headings first: for all the loans, and for those outside the fits."""
    wholes = rows.filter(pl.col("by").is_in([ALL, FIT]))
    for (group,), own in wholes.group_by("group", maintain_order=True):
        cells = [["Model", "Fit", "AUC within vintage", "Less the smooth rate's", "AUC pooled"]]
        for row in own.iter_rows(named=True):
            gap = "" if row["model"] == SMOOTH else with_interval(row, "auc_gap", "+z.3f")
            within, pooled = (
                with_interval(row, one, ".3f") for one in ("auc_within_vintage", "auc")
            )
            cells.append(
                [
                    MODEL_NAMES[row["model"]],
                    _SHORT_FITS.get(row["ranked_fit"], row["ranked_fit"] or ""),
                    within,
                    gap,
                    pooled,
                ]
            )
        loans, defaults = own["ranked_loans", "ranked_defaults"].row(0)
        yield f"{_whole(str(group))} ({loans:,} ranked, with {defaults:,} defaults)", cells


def with_interval(row: dict[str, object], name: str, form: str) -> str:
    if row[name] is None:
        return "withheld"
    return f"{row[name]:{form}} ({row[f'{name}_low']:{form}} to {row[f'{name}_high']:{form}})"


def withheld_in_words(rows: pl.DataFrame) -> Iterator[str]:
    for what, column in (("Calibration", "withheld"), ("Ranking", "ranking_withheld")):
        for reason, count in sorted(rows[column].drop_nulls().value_counts().rows()):
            yield f"{what} is withheld in {count:,} {'row' if count == 1 else 'rows'}, as {reason}."


def render(
    test: Backtest,
    title: str,
    warnings: Sequence[str],
    assumptions: Sequence[str],
    inputs: Inputs,
) -> str:
    rows = test.rows
    return render_page(
        "backtest.html",
        list(_sections(test)),
        test.tested.simulated,
        Method(test.settings),
        on_every_download=[*warnings, *assumptions],
        inputs=inputs,
        title=title,
        opening=[counts_in_words(test), INTERVALS],
        warnings=warnings,
        models=[
            (
                MODEL_NAMES[row["model"]],
                capitalized(row["fitted_on"]),
                capitalized(FITS.get(row["fit"], "")),
                "withheld" if row["predicted"] is None else f"{row['predicted']:.2%}",
                with_interval(row, "actual", ".2%"),
                f"{row['loans']:,}",
            )
            for row in rows.filter(by=ALL).iter_rows(named=True)
        ],
        meaning=calibration_meaning(test),
        ranking=RANKING,
        rankings=list(ranking_tables(rows)),
        limits=[*test.notes, *withheld_in_words(rows)],
        stated=assumptions,
        notice="",
    )


def _whole(group: str) -> str:
    return "All the loans" if group == ALL else f"The loans {group}"


def _sections(test: Backtest) -> Iterator[PageSection]:
    rows = test.rows.with_columns(label="group")
    cohort = Method(test.settings).cohort
    for by, title, lead in (
        (
            BAND,
            "Calibration by predicted risk",
            "Each point is a band of a model's predictions, and the lines meet where it is right. "
            f"The tables and the smooth rate should meet only for loans of {cohort}.",
        ),
        (
            STRESS_BAND,
            f"The stressed rates on loans of {cohort}",
            "Only these loans met the stress that the two rates predict.",
        ),
    ):
        bands = rows.filter(by=by).with_columns(x=100 * pl.col("predicted"))
        drawn = _beside_actual(bands, test.rows, "Band", "Mean prediction, in percent")
        yield PageSection(title, lead, list(drawn))
    years = rows.filter(by=YEAR).with_columns(x=pl.col("group").cast(pl.Int32))
    years = years.with_columns(
        stretch=(pl.col("x").diff() > 1).fill_null(False).cum_sum().over("model")
    )
    yield PageSection(
        "Calibration by vintage",
        "A stressed rate should lie above every vintage that met milder years than its own.",
        list(_beside_actual(years, test.rows, "Vintage")),
    )
    aucs = _valued(charts.named(years, "model", MODEL_NAMES, "series"), "auc").with_columns(
        loans="ranked_loans", withheld="ranking_withheld", scope=None
    )
    note = " ".join(_fit_note(test.rows, model, "ranked_fit") for model in MODEL_NAMES)
    yield PageSection(
        "Ranking by vintage",
        "A model that ranks no better than chance has 0.5.",
        [
            Chart(
                "AUC in each vintage", "lines", aucs, _AUC, _SOURCE, label_name="Vintage", note=note
            )
        ],
    )
    for by in rows["by"].unique(maintain_order=True):
        if by not in (ALL, FIT, BAND, STRESS_BAND, YEAR):
            yield PageSection(
                "Calibration by state" if by == STATE else "Calibration by your groups",
                "The dashed line is all the loans together. A stressed rate may be far from 1 in "
                "every group, so look at the gaps to that line.",
                [_ratios(rows, by, models) for models in ((LIFE, CHALLENGER), (SMOOTH, TABLES))],
            )


def _valued(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    return rows.with_columns(value=name, low=f"{name}_low", high=f"{name}_high")


def _beside_actual(
    rows: pl.DataFrame, every: pl.DataFrame, label: str, x_title: str = ""
) -> Iterator[Chart]:
    for model, name in MODEL_NAMES.items():
        scope = every.filter(by=ALL, model=model)["scope"].item()
        own = rows.filter(model=model).with_columns(scope=pl.lit(scope))
        both = charts.stacked(
            _valued(own, "actual").with_columns(series=pl.lit("Actual")),
            own.with_columns(value="predicted", series=pl.lit("Predicted")),
        )
        note = _fit_note(every, model)
        yield Chart(name, "lines", both, _RATE, _SOURCE, (), label, x_title=x_title, note=note)


def _ratios(rows: pl.DataFrame, by: str, models: Sequence[str]) -> Chart:
    wholes = rows.filter(by=ALL).select("model", reference="actual_to_predicted")
    own = _valued(rows.filter(by=by), "actual_to_predicted").join(wholes, on="model")
    if by == STATE:
        own = own.with_columns(pl.col("label").replace(charts.STATE_NAMES))
    return Chart(
        f"Actual over predicted, by {by}",
        "dots",
        own.sort("value", "label", descending=[True, False], nulls_last=True),
        _RATIO,
        _SOURCE,
        [replace(_MODEL, options={model: MODEL_NAMES[model] for model in models})],
        label_name="Group",
        note=" ".join(_fit_note(rows, model) for model in models),
        most_drawn=_MOST_DOTS,
    )


def _fit_note(rows: pl.DataFrame, model: str, column: str = "fit") -> str:
    years = rows.filter(by=YEAR, model=model)
    inside, possible = (
        years.filter(pl.col(column).is_in(fits))["group"].cast(pl.Int32)
        for fits in (INSIDE, ["unrecognized"])
    )
    said = [
        f"Tested loans of {years_in_words(own)} are {words}."
        for own, words in ((inside, "inside its fit"), (possible, "not recognized as in its fit"))
        if own.len()
    ]
    which = " ".join(said) or "No tested loan is inside its fit."
    return f"{MODEL_NAMES[model]}: fitted on {years['fitted_on'][0]}. {which}"
