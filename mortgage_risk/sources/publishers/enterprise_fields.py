"""The names that Fannie Mae's and Freddie Mac's fields go by, and what their cells look like.

The names come from the publishers' glossaries, from their R and SAS scripts, and from public code
that loads the files. The matcher allows for letter case, punctuation and common abbreviations.
"""

from collections.abc import Mapping

from mortgage_risk.sources.header_matching import Field, glossary_field
from mortgage_risk.sources.loan_details import LOSS_PREFIX
from mortgage_risk.sources.position_matching import (
    DATE,
    DOLLARS,
    FLAG,
    NUMBER,
    PERCENT,
    RATE,
    SCORE,
)

_FLAG_OR_UNKNOWN = f"{FLAG}|7|9"

ID_TITLES = (
    "Loan Sequence Number, Loan Identifier, id_loan, loan_id, loan_seq, loan_seq_no, "
    "loan_sequence_id, lsn, loan_number, loan_no, id"
)
LOAN_FIELDS = {
    "borrower_score": glossary_field(
        "Credit Score, Borrower Credit Score, CSCORE_B, fico, fico_score, borrower_fico, "
        "borrower_score, classic_fico_score, cr_score",
        SCORE,
    ),
    "first_payment": glossary_field(
        "First Payment Date, dt_first_pi, FIRST_PAY, FRST_DTE, first_payment_month", DATE
    ),
    "ltv": glossary_field("Loan-to-Value (LTV), OLTV", PERCENT),
    "cltv": glossary_field("Combined Loan-to-Value (CLTV), OCLTV, comb_ltv", PERCENT),
    "dti": glossary_field("Debt-to-Income (DTI), ODTI", PERCENT),
    "interest_rate": glossary_field(
        "Original Interest Rate, ORIG_RT, interest_rate, int_rt, note_rate, rate", RATE
    ),
    "loan_amount": glossary_field(
        "Original UPB, ORIG_AMT, original_balance, original_principal_balance, loan_amount",
        DOLLARS,
    ),
    "term_months": glossary_field("Loan Term, ORIG_TRM, term, loan_terms, term_months", r"\d{2,3}"),
    "units": glossary_field(
        "Number of Units, cnt_units, NO_UNITS, NUM_UNIT, units, unit_count", r"\d\d?"
    ),
    "origination_channel": glossary_field("Channel, ORIG_CHN", "[RBCT9]"),
    "state": glossary_field("Property State, state, st", r"[a-z ]+|\d\d?"),
    "msa": glossary_field(
        "Metropolitan Statistical Area (MSA), Metropolitan Statistical Area, msa, msa_md, cbsa, "
        "Metropolitan Statistical Area (MSA) Or Metropolitan Division, metropolitan_division",
        r"0|\d\d\W?\d{3}",
    ),
    "zip": glossary_field(
        "Postal Code, Zip Code Short, zip, zip_3, zip_3_digit, property_zip", NUMBER
    ),
    "purpose": glossary_field("Loan Purpose, purpose", "[PCNR9]"),
    "occupancy": glossary_field(
        "Occupancy Status, occpy_sts, OCC_STAT, occupancy, occupancy_type", "[POSIU9]"
    ),
    "rate_type": glossary_field(
        "Amortization Type, Product Type, amrtzn_type, amort_type, prod_type, PRODUCT, "
        "Amortization Type (Formerly Product Type)",
        "FRM|ARM",
    ),
    "property_type": glossary_field("Property Type, PROP_TYP, PROP", "SF|PU|CO|CP|MH|LH|99"),
    "prepayment_penalty": glossary_field(
        "Prepayment Penalty Indicator, Prepayment Penalty Mortgage (PPM) Flag, ppmt_pnlty, "
        "prepayment_penalty_mortgage, PPM_FLAG, PPMT_FLG",
        _FLAG_OR_UNKNOWN,
    ),
    "mortgage_insurance": glossary_field(
        "Mortgage Insurance Percentage, Mortgage Insurance Percentage (MI %), "
        "Primary Mortgage Insurance Percent, insurance_percentage, mi, mip",
        NUMBER,
    ),
    "interest_only": glossary_field(
        "Interest Only Indicator, Interest Only Loan Indicator, Interest Only (I/O) Indicator, "
        "Interest Only Indicator (I/O), Interest Only Indicator (I/O Indicator), IO",
        FLAG,
    ),
    "relief_refinance": glossary_field(
        "Relief Refinance Indicator, HARP Indicator, relief_refi, HLTV, hltv_refi, hltv_refinance, "
        "High Loan to Value (HLTV) Refinance Option Indicator, hltv_refinance_option",
        _FLAG_OR_UNKNOWN,
    ),
}
FREDDIE_MAC_FIELDS = {
    "earlier_loan_id": glossary_field(
        "Pre-HARP Loan Sequence Number, Pre-Relief Refinance Loan Sequence Number, id_loan_preharp"
    ),
}
FANNIE_MAE_FIELDS = {
    "origination_date": glossary_field("Origination Date, origination_month_year", DATE),
    "purpose": glossary_field("Loan Purpose, purpose", "[PCRU]"),
    "zip": glossary_field("Zip Code Short, zip, zip_3, zip_3_digit, postal_code", r"\d{1,3}"),
    "co_borrower_score": glossary_field(
        "Co-Borrower Credit Score, CSCORE_C, coborrow_credit_score, co_borrower_score, "
        "co_borrower_fico, co_credit_score, co_fico",
        SCORE,
    ),
    "lowest_score": glossary_field("Origination Classic FICO", SCORE),
    "fixed_period_months": glossary_field(
        "Initial Fixed-Rate Period, MONTHS_UNTIL_FIRST_PAYMENT_RESET", NUMBER
    ),
    "balloon": glossary_field("ARM Balloon Indicator, BALLOON_INDICATOR", _FLAG_OR_UNKNOWN),
    "documentation": glossary_field("Non-Standard Documentation Indicator, ns_doc", "Y|N"),
    "guarantee": glossary_field(
        "Government Insured/Guarantee Indicator, government_guarantee, g_guar", _FLAG_OR_UNKNOWN
    ),
    "negative_amortization": glossary_field(
        "Negative Amortization Indicator, neg_am", _FLAG_OR_UNKNOWN
    ),
    "deal": glossary_field("Deal Name"),
}
_FIRM = ".*[a-z].*[a-z].*"
DETAILS = {
    "first_time_buyer": glossary_field(
        "First Time Homebuyer Flag, first_time_buyer, first_time_home_buyer, first_home, fthb, "
        "FIRST_FLAG, first_time_homeowner"
    ),
    "borrowers": glossary_field(
        "Number of Borrowers, cnt_borr, NUM_BO, num_borr, borrowers, borrower_count, no_borrowers"
    ),
    "lender": glossary_field("Seller Name, seller, lender, lender_name", _FIRM),
    "servicer": glossary_field("Servicer Name, servicer", _FIRM),
}
MONTH_FIELDS = {
    "month": glossary_field(
        "Monthly Reporting Period, ACT_PERIOD, svcg_cycle, reporting_period, reporting_month, "
        "reporting_date, report_period, report_month, report_date, period, month",
        DATE,
        is_monthly=True,
    ),
    "balance": glossary_field(
        "Current Actual UPB, current_upb, act_endg_upb, actual_upb, current_balance, LAST_UPB",
        r"\W*\d[\d\W]*",
        is_monthly=True,
    ),
    "status": glossary_field(
        "Current Loan Delinquency Status, current_delinquency_status, loan_delinquency_status, "
        "delinquency_status, delinquency",
        r"-?\d{1,3}|RA?|XX?",
        is_monthly=True,
    ),
    "ending": glossary_field("Zero Balance Code, zb_code, zbc", r"\d\d?", is_monthly=True),
    "plan": glossary_field(
        "Borrower Assistance Plan, Borrower Assistance Status Code, borr_assist_ind, "
        "borrower_assistance, assistance_plan, assistance_status, FORBEARANCE_INDICATOR",
        "[FRTON79]",
        is_monthly=True,
    ),
}


def of_losses(positions: Mapping[str, int]) -> dict[str, int]:
    """The positions of the fields of a loss, under their names among a file's columns."""
    return {LOSS_PREFIX + name: at for name, at in positions.items()}


def _loss_fields(**titles: str) -> dict[str, Field]:
    return {
        LOSS_PREFIX + name: glossary_field(one, is_monthly=True) for name, one in titles.items()
    }


_LOSS_FIELDS = _loss_fields(
    rate="Current Interest Rate, CURR_RATE, current_int_rt, new_int_rt, LAST_RT",
    deferred="Non-Interest Bearing UPB, Current Non-Interest Bearing UPB, Current Deferred UPB, "
    "deferred_upb, non_int_brng_upb, NON_INT_UPB",
    last_paid="Last Paid Installment Date, Due Date of Last Paid Installment (DDLPI), ddlpi, "
    "Due Date of Last Paid Installment, dt_lst_pi, LPI_DTE",
    sale_proceeds="Net Sales Proceeds, Net Sale Proceeds, NS_PROCS",
    removed_balance="UPB at the Time of Removal, Zero Balance Removal UPB, upb_at_removal, "
    "removal_upb, zb_removal_upb, default_upb, LAST_UPB",
)
FANNIE_MAE_COSTS = ("legal", "upkeep", "recovery", "other_costs", "taxes")
FANNIE_MAE_LOSS_FIELDS = _LOSS_FIELDS | _loss_fields(
    sold="Disposition Date, DISP_DT",
    legal="Foreclosure Costs, FCC_COST",
    upkeep="Property Preservation and Repair Costs, prop_preservation_and_repair_costs, "
    "property_preservation_costs, PP_COST",
    recovery="Asset Recovery Costs, AR_COST",
    other_costs="Miscellaneous Holding Expenses and Credits, misc_holding_expenses, "
    "misc_holding_expenses_and_credits, miscellaneous_holding_expenses, IE_COST",
    taxes="Associated Taxes for Holding Property, holding_taxes, associated_taxes, TAX_COST",
    insurance="Credit Enhancement Proceeds, CE_PROCS",
    make_whole="Repurchase Make Whole Proceeds, REPURCHASES_MAKE_WHOLE_PROCEEDS, RMW_PROCS",
    other_proceeds="Other Foreclosure Proceeds, O_PROCS",
    forgiven="Principal Forgiveness Amount, Principal Forgiveness UPB, PRIN_FORG_UPB",
)
FREDDIE_MAC_COSTS = ("legal", "upkeep", "taxes", "other_costs")
FREDDIE_MAC_LOSS_FIELDS = _LOSS_FIELDS | _loss_fields(
    sold="Zero Balance Effective Date, zero_bal_eff_date, zero_balance_date, dt_zero_bal, "
    "zero_bal_period",
    defect="Defect Settlement Date, Repurchase Flag, repch_flag",
    insurance="MI Recoveries",
    other_proceeds="Non MI Recoveries",
    costs="Total Expenses, Expenses",
    legal="Legal Costs",
    upkeep="Maintenance and Preservation Costs, maintenance_costs, maint_pres_costs",
    taxes="Taxes and Insurance, taxes_ins_costs",
    other_costs="Miscellaneous Expenses, misc_expenses, misc_costs",
    reported_loss="Actual Loss Calculation, Actual Loss",
    interest="Delinquent Accrued Interest, dlq_acrd_int",
    write_down="Bankruptcy Cramdown Costs, bankruptcy_cramdown_cost",
)
UNREAD = glossary_field(
    "Loan Age, Maturity Date, dt_matr, MATR_DT, Seller Name, seller, Servicer Name, servicer, "
    "Current Interest Rate, CURR_RATE, current_int_rt, new_int_rt, LAST_RT, Modification Flag, "
    "MOD_FLAG, flag_mod, Zero Balance Effective Date, zero_bal_eff_date, zero_balance_date, "
    "dt_zero_bal, ZB_DTE, Remaining Months to Legal Maturity, remaining_months_to_maturity, "
    "rem_months_maturity, REM_MONTHS, mths_remng, Number of Borrowers, cnt_borr, NUM_BO, "
    "First Time Homebuyer Flag, flag_fthb, FIRST_FLAG, Repurchase Flag, repch_flag, "
    "Defect Settlement Date, POOL_ID"
)
