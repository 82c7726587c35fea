"""The start of a loan that is already late."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints, floats
from mortgage_risk.measures.life.paths import PANDEMIC
from mortgage_risk.measures.outstanding.model import PRODUCT, Designs
from mortgage_risk.measures.outstanding.published import outstanding_logits
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT

DEFAULT_MONTHS = 6
# McManus's logit is the same from 90 days on. In Freddie Mac's samples of 1999-2011, loans that had
# been 120 and 150 days late escaped default so many times as often as those that had been 90.
_ESCAPES = {4: 0.65, 5: 0.36}
# The economy acts through the current LTV and the rest of the walk, and cures are counted later.
_NORMAL_TIMES = OutstandingSettings(stressed_weight=0, cure_share=0)


def with_own_roll_chances(
    loans: pl.DataFrame, roll_rates: pl.DataFrame, least: int
) -> pl.DataFrame:
    """Add the `roll_chance` of each loan's `months_late`, from the rows of `roll_rates`.

    It is the chance of reaching 180 days before being current or gone. Months in forbearance are
    left out, as is all of 2020-21 where the files do not mark them. It is null for every loan
    unless each state of delinquency has the `least` number of moves.
    """
    late = [f"late_{30 * months}" for months in range(1, DEFAULT_MONTHS)]
    in_pandemic = pl.col("period").is_in([str(day.year) for day in PANDEMIC])
    forbearance = pl.col("forbearance")
    usual = roll_rates.filter(
        (forbearance == "no") | ((forbearance == "unmarked") & ~in_pandemic),
        pl.col("from_state").is_in(late),
        period_type="year",
        investor="all",
    )
    # The last two columns are for default, and for any other end to the spell.
    columns = {state: at for at, state in enumerate(late)} | {"late_180": -2, "default": -2}
    moves = np.zeros((len(late), len(late) + 2))
    for origin, end, count in usual.select("from_state", "to_state", "moves").rows():
        moves[columns[origin], columns.get(end, -1)] += count
    chances = {}
    if moves.sum(axis=1).min() >= max(least, 1):
        rates = moves / moves.sum(axis=1, keepdims=True)
        absorbed = np.linalg.lstsq(np.eye(len(late)) - rates[:, :-2], rates[:, -2])[0]
        chances = dict(enumerate(absorbed.clip(0, 1).tolist(), 1))
    chance = pl.col("months_late").replace_strict(chances, default=None, return_dtype=pl.Float64)
    return loans.with_columns(roll_chance=chance)


def roll_chances(loans: pl.DataFrame) -> tuple[Floats, Ints]:
    """The chance that each loan's present delinquency reaches 180 days, and the quarter in which.

    The chance is the loan's `roll_chance`, if it has one from a user's own roll rates. Otherwise it
    is from McManus's logit for delinquent loans.
    """
    late = loans["months_late"].fill_null(0).to_numpy().astype(np.intp)
    chance = (late >= DEFAULT_MONTHS).astype(float)
    is_rolling = (late > 0) & (late < DEFAULT_MONTHS)
    if is_rolling.any():
        investor = pl.col("segment").replace_strict(INVESTOR_OF_SEGMENT, default="gse")
        rolling = loans.filter(is_rolling).with_columns(investor=investor, product=PRODUCT)
        published = Designs(rolling).default_probabilities(outstanding_logits(), _NORMAL_TIMES)
        published = 1 - (1 - published) * rolling["months_late"].replace_strict(
            _ESCAPES, default=1.0
        )
        chance[is_rolling] = floats(
            rolling.get_column("roll_chance", default=published).fill_null(published)
        )
    return chance, ((DEFAULT_MONTHS - 1 - late) // 3).clip(0)
