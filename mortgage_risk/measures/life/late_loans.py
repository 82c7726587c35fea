"""The start of a loan that is already late."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints, floats
from mortgage_risk.measures.outstanding.model import PRODUCT, Designs
from mortgage_risk.measures.outstanding.published import outstanding_logits
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT

DEFAULT_MONTHS = 6
# The economy acts through the current LTV and the rest of the walk, and cures are counted later.
_NORMAL_TIMES = OutstandingSettings(stressed_weight=0, cure_share=0)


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
        chance[is_rolling] = floats(
            rolling.get_column("roll_chance", default=published).fill_null(published)
        )
    return chance, ((DEFAULT_MONTHS - 1 - late) // 3).clip(0)
