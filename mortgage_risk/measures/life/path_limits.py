"""Rule 7: warns of a path that goes far beyond the years that the shipped model was fitted on."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.paths import MONTHS, Paths, month_of
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_SEEN = (date(1999, 1, 1), date(2022, 12, 1))
_EXTREMES = {
    "price_fall": "House prices fall by {:.0%} from their peak",
    "price_rise": "House prices rise by {:.0%} in three years",
    "unemployment": "Unemployment reaches {:.1f}%",
    "high_rate": "Mortgage rates reach {:.1f}%",
    "low_rate": "Mortgage rates fall to {:.1f}%",
}
PATH_UNSEEN = NoticeKind(
    "path_unseen",
    Severity.WARNING,
    "{extreme}, which is far beyond any state's experience in 1999-2022. The life model has not "
    "seen such an economy, so its figures are rough.",
    item_words={"extreme": lambda name, value: _EXTREMES[name].format(value)},
)


def path_warnings(paths: Paths, start: date, evidence: EvidenceSettings) -> list[Notice]:
    """A notice for each way in which the paths, from `start` on, pass what was seen by a margin."""
    reached, seen = _extremes(paths, slice(max(month_of(start), 0), MONTHS)), _seen()
    margins = {
        "price_fall": evidence.scenario_price_margin,
        "price_rise": evidence.scenario_price_margin,
        "unemployment": evidence.scenario_point_margin,
        "high_rate": evidence.scenario_rate_margin,
        "low_rate": evidence.scenario_rate_margin,
    }
    return [
        PATH_UNSEEN(extreme=[(name, value)])
        for name, value in reached.items()
        if (value - seen[name]) * (-1 if name == "low_rate" else 1) > margins[name]
    ]


@cache
def _seen() -> dict[str, float]:
    states = Paths.of(pl.DataFrame({"state": list(STATES)}))
    return _extremes(states, slice(month_of(_SEEN[0]), month_of(_SEEN[1]) + 1))


def _extremes(paths: Paths, months: slice) -> dict[str, float]:
    """Those of the worst state, whose prices are the mean of its places'."""
    if paths.places.is_empty():
        return {}
    rows = paths.places.with_row_index().group_by("state").agg("index")["index"]
    prices = np.array([paths.log_prices[places, months].mean(axis=0) for places in rows.to_list()])
    regions = np.unique(paths.regions)
    return {
        "price_fall": -float(np.expm1((prices - np.maximum.accumulate(prices, axis=1)).min())),
        "price_rise": float(np.expm1((prices[:, 36:] - prices[:, :-36]).max(initial=0))),
        "unemployment": float(paths.unemployment[regions, months].max()),
        "high_rate": float(paths.mortgage_rates[months].max()),
        "low_rate": float(paths.mortgage_rates[months].min()),
    }
