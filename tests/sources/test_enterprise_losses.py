"""Each loan's loss, from every layout. The expected figures were worked out by hand."""

import random
from datetime import date

import polars as pl
import pytest
from made_up import fannie_row, findings, freddie_month, line, table_in
from noticed import noticed

from mortgage_risk.files import delimited
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.publishers import enterprise_losses
from mortgage_risk.sources.tables import FILE_LOSSES

# The worked example of Freddie Mac's General User Guide, in the signs of Release 46.
GUIDE = {"f27": 96721.02, "f28": 32272.58, "f15": 37348.78, "f14": 27843.41, "f16": 0}
GUIDE |= {"f17": -15139.83, "f22": -78941.24}
GUIDE_LOSS = {
    **{"sold": date(2012, 6, 1), "sold_balance": 96721.02, "interest": 32272.58, "costs": 15139.83},
    **{"sale_proceeds": 37348.78, "insurance": 27843.41, "make_whole": None, "other_proceeds": 0},
    **{"net_loss": 78941.24, "unknown": None},
}


def losses_in(folder, content):
    return table_in(folder, content, FILE_LOSSES).drop("loan_id").to_dicts()


def freddie(width=32, last_month=201406, **changes):
    """A loan that is sold in June 2012, beside one that goes on to the file's last month."""
    sale = GUIDE | {"f3": "0.00", "f9": "09", "f10": 201206} | changes
    return (
        freddie_month(month=201204, status=9, width=width, f3=100000, f11=6.35, f12=10000)
        + freddie_month(month=201205, status="RA", width=width, f3=100000, f11=6.35, f12=10000)
        + freddie_month(month=201206, status="RA", width=width, **sale)
        + freddie_month("F07Q10000002", last_month, width=width)
    )


def reversed_signs(*fields):
    return {name: -GUIDE[name] for name in fields}


@pytest.mark.parametrize(
    ("width", "signs"),
    [
        (32, {}),
        (35, reversed_signs("f14", "f15", "f17", "f22")),  # Release 47
        (32, reversed_signs("f17", "f22")),  # a copy with every amount positive
        (32, reversed_signs("f22")),
        (32, {"f22": ""}),
        (32, {"f11": 6.35}),  # so that nothing is carried from an earlier row
    ],
)
def test_the_guides_example_in_any_signs(tmp_path, width, signs):
    (found,) = findings(tmp_path, freddie(width, **signs))
    assert found.reading.tables[FILE_LOSSES].drop("loan_id").to_dicts() == [GUIDE_LOSS]
    assert noticed(found) == {}


def test_a_gain_with_a_net_credit_of_expenses_keeps_its_signs(tmp_path):
    gain = {"f27": 100_000, "f28": 1000, "f15": 105_000, "f14": 0, "f17": 500, "f22": 4500}
    (loss,) = losses_in(tmp_path, freddie(**gain))
    assert (loss["costs"], loss["net_loss"]) == (-500, -4500)


@pytest.mark.parametrize(("reported", "costs"), [(78941.24, 15139.83), (83941.24, 20139.83)])
def test_a_write_down_counts_if_the_reported_loss_has_it(tmp_path, reported, costs):
    fields = reversed_signs("f14", "f15", "f17") | {"f22": reported, "f35": 5000}
    (loss,) = losses_in(tmp_path, freddie(35, **fields))
    assert (loss["costs"], loss["net_loss"]) == pytest.approx((costs, reported))


def test_a_loss_that_differs_from_the_reported_one_gives_a_warning(tmp_path):
    (found,) = findings(tmp_path, freddie(f22=-70000))
    assert found.reading.tables[FILE_LOSSES]["net_loss"].item() == 78941.24
    differs = {"count": 1, "losses": 1, "ours": 78941, "theirs": 70000, "place": "line 3"}
    assert noticed(found) == {"losses_differ": differs}


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"f15": "U", "f22": ""}, "proceeds_unknown"),
        ({"f15": "U", "f22": 0}, "proceeds_unknown"),
        ({"f15": "C", "f22": 0}, "settled"),
        ({"f7": 201301, "f22": ""}, "settled"),
        ({"f7": "Y", "f22": 0}, "settled"),
        ({"f22": "", "last_month": 201209}, "not_reported"),
        ({"f15": "", "f22": ""}, "not_reported"),
        ({"f14": "27843.4x"}, "unreadable"),
    ],
)
def test_an_unknown_loss_keeps_only_its_month_and_balance(tmp_path, changes, why):
    known = {"sold": date(2012, 6, 1), "sold_balance": 96721.02, "unknown": why}
    assert losses_in(tmp_path, freddie(**changes)) == [dict.fromkeys(GUIDE_LOSS) | known]


@pytest.mark.parametrize("code", ["01", "06", "16", "96"])
def test_other_endings_are_no_sales(tmp_path, code):
    assert losses_in(tmp_path, freddie(f9=code)) == []


def test_an_early_edition_has_its_balance_and_interest_worked_out(tmp_path):
    (loss,) = losses_in(tmp_path, freddie(23, f7="N", f13=201106, f22=-55347.64))
    # Twelve months at 6% on the $90,000 that bears interest.
    assert (loss["sold_balance"], loss["interest"], loss["net_loss"]) == (100_000, 5400, 55347.64)


def test_freddie_macs_columns_are_found_by_name(tmp_path):
    text = (
        "id_loan,delq_sts,svcg_cycle,cd_zero_bal,zero_balance_removal_upb,dlq_acrd_int,"
        "net_sale_proceeds,mi_recoveries,non_mi_recoveries,legal_costs,maint_pres_costs,"
        "taxes_ins_costs,misc_costs\n"
        "F07Q10000001,9,201205,,,,,,,,,,\n"
        'F07Q10000001,RA,201206,9,"$96,721.02",32272.58,37348.78,27843.41,,-15000,-100,-39,-0.83\n'
    )
    assert losses_in(tmp_path, text) == [pytest.approx(GUIDE_LOSS)]


COSTS, PROCEEDS = (4000, 3000, 1000, -500, 2500), (120_000, 20_000, 5000, 1000)
AMOUNTS = (*COSTS, *PROCEEDS, 20_000, 7000)  # and the balance without interest, and that forgiven
# 20 months at 4% on $180,000 is $12,000. The costs are $10,000, and $7,000 was forgiven.
FANNIE_LOSS = {
    **{"sold": date(2011, 9, 1), "sold_balance": 200_000, "interest": 12_000, "costs": 17_000},
    **{"sale_proceeds": 120_000, "insurance": 20_000, "make_whole": 5000, "other_proceeds": 1000},
    **{"net_loss": 83_000, "unknown": None},
}


def fannie(loan=1, **changes):
    """A loan that was modified to a rate of 4.35%, which its last row does not give."""
    sale = {"f12": "0.00", "f44": "09", "f46": 200_000, "f51": "012010", "f53": "092011"}
    sale |= {f"f{at}": amount for at, amount in enumerate(AMOUNTS, 54)} | changes
    return [
        fannie_row(loan, "092010", "07", f9=6.375, f12=190_000),
        fannie_row(loan, "102010", "08", f9=4.35, f12=200_000, f63=20_000),
        fannie_row(loan, "112010", "XX", **sale),
    ]


@pytest.mark.parametrize("changes", [{}, {"f46": "", "f12": 200_000}, {"f46": "", "f63": ""}])
def test_fannie_maes_single_file(tmp_path, changes):
    assert losses_in(tmp_path, "".join(fannie(**changes))) == [FANNIE_LOSS]


def test_fannie_maes_legacy_file(tmp_path):
    month = {1: 100000000001, 5: 200_000, 11: 8, 12: "Y"}
    sale = {2: "11/01/2010", 13: "03", 15: "01/01/2010", 17: "09/01/2011"}
    text = line(31, month | {2: "10/01/2010", 4: 4.35})
    text += line(31, month | sale | dict(enumerate(AMOUNTS, 18)))
    assert losses_in(tmp_path, text) == [FANNIE_LOSS]


def test_fannie_maes_columns_are_found_by_name(tmp_path):
    text = (
        "LOAN_ID,Delq.Status,Monthly.Rpt.Prd,Zero.Bal.Code,LAST_RT,LAST_UPB,LPI_DTE,DISP_DT,"
        "FCC_COST,PP_COST,AR_COST,IE_COST,TAX_COST,NS_PROCS,CE_PROCS,RMW_PROCS,O_PROCS,"
        "NON_INT_UPB,PRIN_FORG_UPB\n"
        f"100000000001,8,2010-10-01,,4.35,200000{',' * 13}\n"
        f"100000000001,X,2010-11-01,9,,200000,2010-01-01,2011-09-01,{','.join(map(str, AMOUNTS))}\n"
    )
    assert losses_in(tmp_path, text) == [FANNIE_LOSS]
    (loss,) = losses_in(tmp_path, text.replace("TAX_COST", "branch"))
    assert (loss["net_loss"], loss["unknown"]) == (None, "fields_lacking")


def test_fannie_mae_has_no_loss_without_a_disposition_or_its_amounts(tmp_path):
    assert losses_in(tmp_path, "".join(fannie(f53=""))) == []
    (loss,) = losses_in(tmp_path, "".join(fannie(**{f"f{at}": "" for at in range(54, 63)})))
    assert (loss["net_loss"], loss["unknown"]) == (None, "not_reported")


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_batches_and_the_order_of_rows_change_no_loss(tmp_path, monkeypatch, is_shuffled):
    rows = [row for loan in range(40) for row in fannie(loan)]
    if is_shuffled:
        rows += rows[::5]
        random.Random(0).shuffle(rows)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2500)
    monkeypatch.setattr(enterprise_losses, "_MAX_EARLIER_ROWS", 20)
    assert losses_in(tmp_path, "".join(rows)) == [FANNIE_LOSS] * 40


def real_losses(path):
    found = next(iter(read_file(path, path.name)))
    assert "losses_differ" not in noticed(found)
    return found.reading.tables[FILE_LOSSES]


def test_the_formula_gives_every_loss_in_a_table_of_real_loans(real, tmp_path):
    path = real / "losses/freddie_loss_parts.xlsx"
    table = pl.read_excel(path, columns=range(54), infer_schema_length=0)
    reported = table.select(loan_id="id_loan", theirs=-pl.col("actual_loss").cast(pl.Float64))
    reported = reported.filter(pl.col("theirs") != 0)
    # Without the reported loss, and then without the interest, neither can be merely copied.
    parts = table.drop("actual_loss")
    for losses in (
        real_losses(path),
        table_in(tmp_path, parts.write_csv(), FILE_LOSSES),
        table_in(tmp_path, parts.drop("dlq_accrued_interest").write_csv(), FILE_LOSSES),
    ):
        compared = reported.join(losses, on="loan_id")
        assert compared.height == reported.height == 30
        assert compared["net_loss"].to_list() == pytest.approx(
            compared["theirs"].to_list(), abs=1.5
        )


def test_fannie_maes_real_dispositions(real):
    legacy = real_losses(real / "market/loans/Performance_2007Q3.txt_0")
    assert legacy["net_loss"].count() == legacy.height == 12
    first = legacy.row(0, named=True)
    assert first["interest"] == pytest.approx(first["sold_balance"] * 24 * 0.05775 / 12, abs=0.01)
    single = real_losses(real / "market/loans/sf-loan-performance-data-sample.csv").row(
        0, named=True
    )
    assert single["interest"] == pytest.approx(single["sold_balance"] * 44 * 0.04275 / 12, abs=0.01)
