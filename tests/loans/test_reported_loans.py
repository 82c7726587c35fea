"""When loans and histories that share no ids are taken to be of different releases."""

import polars as pl
import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.loans.reported_loans import _refuse_mismatched_files
from mortgage_risk.vocabulary.layouts import Publisher


def test_histories_of_other_loans_stop_a_tape_but_not_fannie_maes_files():
    loan_ids, history_ids = pl.Series(["1", "2"]), pl.Series(["8", "9"])
    _refuse_mismatched_files("fannie_mae", Publisher.FANNIE_MAE, loan_ids, history_ids)
    with pytest.raises(InputError, match=r"ours: .* a loan is '1' and a history '8'"):
        _refuse_mismatched_files("ours", Publisher.USER, loan_ids, history_ids)
