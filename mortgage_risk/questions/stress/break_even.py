"""The fall in house prices at which a portfolio's losses reach a given sum."""

import math
import re
from functools import cache
from typing import NamedTuple

from mortgage_risk.errors import InputError
from mortgage_risk.measures.losses.scenarios import price_scenario
from mortgage_risk.questions.stress.portfolio import LossModel, Portfolio
from mortgage_risk.vocabulary.notices import Notice

DEEPEST_FALL = 0.9
_PRECISION = 0.0002
_SIZES = {
    "": 1,
    **dict.fromkeys(("k", "thousand"), 1e3),
    **dict.fromkeys(("m", "mm", "million"), 1e6),
    **dict.fromkeys(("b", "bn", "billion"), 1e9),
}


class BreakEven(NamedTuple):
    target: float  # dollars of lifetime loss, after insurance
    fall: float | None  # 0 if no fall is needed, and None if not even the deepest is enough
    loss: float  # at that fall, or else at the deepest
    notices: list[Notice]  # of that scenario


def parsed_dollars(given: float | str) -> float:
    """Such as 5m, 750k or $5,000,000."""
    text = given.strip().lower() if isinstance(given, str) else f"{given:f}"
    parts = re.fullmatch(r"\$?((?:\d{1,3}(?:,\d{3})+|\d{1,15})(?:\.\d+)?) ?([a-z]*)", text)
    if parts and (dollars := float(parts[1].replace(",", "")) * _SIZES.get(parts[2], 0)):
        return dollars
    raise InputError(f"--loss is {given!r}, and must be dollars above 0, like 750k, 5m or 1.2bn.")


def break_even(portfolio: Portfolio, model: LossModel, target: float) -> BreakEven:
    from scipy.optimize import brentq  # slow to import

    @cache
    def at(fall: float) -> BreakEven:
        losses = model.losses(portfolio.loans, [price_scenario(-fall)], portfolio.start)
        return BreakEven(target, fall, float(losses.years["expected_loss"].sum()), losses.notices)

    if at(0.0).loss >= target:
        return at(0.0)
    if at(DEEPEST_FALL).loss < target:
        return at(DEEPEST_FALL)._replace(fall=None, notices=[])

    def gap(fall: float) -> float:
        """Losses grow about exponentially, so that few walks find the root of their logarithm."""
        return math.log1p(at(fall).loss) - math.log1p(target)

    return at(brentq(gap, 0.0, DEEPEST_FALL, xtol=_PRECISION))
