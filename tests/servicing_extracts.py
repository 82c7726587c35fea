"""One made-up book of 60 loans, as fourteen servicing systems might export it on 30 June 2025."""

import csv
from datetime import date
from typing import NamedTuple

AS_OF = date(2025, 6, 30)
KINDS = ("current", "30", "60", "90", "foreclosure", "reo", "paid", "sold")
MONTHS = {"30": 1, "60": 2, "90": 3, "foreclosure": 8, "reo": 14}
ENDINGS = {"reo": "lost_home", "paid": "paid_off", "sold": "removed"}


class Loan(NamedTuple):
    n: int
    kind: str

    id = property(lambda self: f"70{self.n * 37:05}")
    made = property(lambda self: date(2012 + self.n % 12, 1 + self.n * 5 % 12, 1 + self.n % 28))
    amount = property(lambda self: 120_000 + 4_000 * self.n)
    ltv = property(lambda self: (80, 64, 95, 50, 90)[self.n % 5])
    value = property(lambda self: round(100 * self.amount / self.ltv))
    score = property(lambda self: 640 + self.n * 13 % 170)
    rate = property(lambda self: 3 + self.n % 24 / 8)
    state = property(lambda self: ("OH", "AZ", "TX", "FL", "WA")[self.n % 5])
    months = property(lambda self: MONTHS.get(self.kind, 0))
    days = property(lambda self: 30 * self.months + self.n % 3 * 7)
    ending = property(lambda self: ENDINGS.get(self.kind))

    @property
    def balance(self):
        owed = round(self.amount * (0.7 + self.n % 12 / 45) - 0.37 * self.n, 2)
        return 0 if self.kind in ("paid", "sold") else owed

    def due(self, earlier=0):
        """The first payment that it has not made. A paid-off loan's is long past."""
        month = 12 * 2025 + 6 - earlier - (9 if self.kind == "paid" else self.months)
        return date(month // 12, month % 12 + 1, 1)


def words(text):
    """A column with a word for each of `KINDS`, in their order."""
    return lambda loan: text.split("|")[KINDS.index(loan.kind)]


def us(day):
    return f"{day:%m/%d/%Y}"


def flag(*kinds, yes="Y", no="N"):
    return lambda loan: yes if loan.kind in kinds else no


class Extract(NamedTuple):
    columns: dict  # by title: the name of a loan's attribute, or a function of the loan
    kinds: tuple = KINDS  # those that it can show
    title: tuple = ()
    is_dated: bool = True
    has_amount: bool = True
    total: str = ""  # the column that a last row sums

    @property
    def loans(self):
        others = self.kinds[1:]
        return [Loan(n, "current" if n % 4 else others[n // 4 % len(others)]) for n in range(60)]

    def write(self, path):
        with path.open("w", newline="") as file:
            out = csv.writer(file)
            out.writerows([*([line] for line in self.title), list(self.columns)])
            for loan in self.loans:
                cells = self.columns.values()
                out.writerow(getattr(loan, c) if isinstance(c, str) else c(loan) for c in cells)
            if self.total:
                owed = f"{sum(loan.balance for loan in self.loans):.2f}"
                out.writerow(owed if title == self.total else "" for title in self.columns)
        return path


# fmt: off
EXTRACTS = {
    "plain": Extract({
        "Loan Number": "id", "Origination Date": "made", "Original Balance": "amount",
        "Current UPB": "balance", "Original LTV": "ltv", "Current LTV": lambda x: x.ltv // 2,
        "Original FICO": "score", "Current FICO": lambda x: x.score + 20, "State": "state",
        "Days Past Due": "days", "Times 30 Late": lambda x: x.n % 4,
        "Loan Status": words("Current|Delinquent|Delinquent|Delinquent|Foreclosure|REO|"
            "Paid Off|Sold"),
        "As Of Date": lambda x: AS_OF,
    }),
    "trial_balance": Extract({
        "Acct #": "id", "Note Date": lambda x: us(x.made), "Orig Amt": "amount",
        "Prin Bal": lambda x: f"${x.balance:,.2f}", "Escrow Bal": lambda x: 900.5 + 31 * x.n,
        "Rate": "rate", "LTV": "ltv", "Next Due": lambda x: us(x.due()),
        "Late Charges Due": lambda x: 45 * x.months, "FC Flag": flag("foreclosure"),
    }, (*KINDS[:5], "paid"), ("Mortgage Trial Balance", "Run 07/03/2025, as of 06/30/2025"),
        total="Prin Bal"),
    "buckets": Extract({
        "loan_no": "id", "orig_dt": "made", "orig_upb": "amount", "upb": "balance", "oltv": "ltv",
        "fico": "score", "dlq_bucket": words("Current|30-59|60-89|90+|90+|90+|Current|Current"),
        "status": words("Active - not in foreclosure|Active|Active|Active|FC|REO|PIF|Transferred"),
        "report_date": lambda x: "20250630", "max_dlq_12m": lambda x: x.n % 5,
    }),
    "mba_codes": Extract({
        "LOAN_ID": "id", "ORIG_DATE": "made", "ORIG_AMT": "amount", "CURR_BAL": "balance",
        "ORIG_LTV": "ltv", "MBA_STAT": words("C|3|6|9|F|R|0"), "PAY_HIST": lambda x: "CCC3CC6CCCCC",
    }, KINDS[:7], is_dated=False),
    "appraisal": Extract({
        "Account": "id", "Open Date": lambda x: us(x.made), "Original Amount": "amount",
        "Current Balance": "balance", "Original Appraised Value": "value",
        "Current Value": lambda x: round(x.value * 1.4), "Credit Score": "score",
        "Months Delinquent": "months", "Charged Off": flag("reo", no=""),
        "PMI": lambda x: "Y" if x.ltv > 80 else "N",
    }, (*KINDS[:4], "reo"), ("First mortgages as of June 30, 2025",)),
    "few_columns": Extract({"Funded": "made", "LTV": "ltv", "UPB": "balance"},
        ("current", "paid"), is_dated=False, has_amount=False),
    "paid_to": Extract({
        "LoanID": "id", "ClosingDate": "made", "OriginalLoanAmount": "amount",
        "CurrentPrincipalBalance": "balance", "DeferredBalance": lambda x: 0, "LTV": "ltv",
        "InterestPaidToDate": lambda x: x.due(1), "LastPaymentDate": lambda x: date(2025, 6, 3),
        "CutoffDate": lambda x: AS_OF, "Foreclosure": flag("foreclosure", yes="1", no="0"),
        "REO": flag("reo", yes="1", no="0"), "Bankruptcy": lambda x: "0",
    }, KINDS[:7]),
    "our_names": Extract({
        "loan_id": "id", "origination_date": "made", "segment": lambda x: "portfolio",
        "loan_amount": "amount", "ltv": "ltv", "current_balance": "balance",
        "months_late": "months", "ending": "ending", "as_of": lambda x: AS_OF,
    }),
    "mainframe": Extract({
        "LNNBR": "id", "ORIGDT": lambda x: f"{x.made:%Y%m%d}", "ORIGBAL": "amount",
        "CURPRINBAL": "balance", "ORIGLTV": "ltv", "INTRATE": "rate", "DAYSDELQ": "days",
        "NXTDUEDT": lambda x: f"{x.due():%Y%m%d}", "STATCD": words("A|A|A|A|F|R|P"),
        "TIMES30": lambda x: x.n % 3, "TIMES60": lambda x: x.n % 2, "ASOFDT": lambda x: "20250630",
    }, KINDS[:7]),
    "unlabelled_days": Extract({
        "Member Loan": "id", "Date Opened": lambda x: us(x.made), "Balance": "balance",
        "Orig LTV %": lambda x: f"{x.ltv}%", "Score": "score",
        "Delinquency": lambda x: 30 * x.months or "", "Marital Status": lambda x: "Married",
        "Payoff Date": flag("paid", yes="03/14/2025", no="00/00/0000"),
    }, (*KINDS[:4], "paid"), ("Period ending 6/30/25",), has_amount=False),
    "one_status": Extract({
        "Ref": "id", "Settlement Date": "made", "Loan Amount": "amount",
        "Outstanding Principal": "balance", "Loan to Value": "ltv",
        "Occupancy Status": lambda x: "Owner",
        "Performance": words("Performing|30 Days Late|60 Days Late|90+ Days Late|In Foreclosure|"
            "Real Estate Owned|Paid in Full|Service Released"),
        "Data Date": lambda x: us(AS_OF), "MI Coverage %": lambda x: 25 * (x.ltv > 80),
    }),
    "agency_style": Extract({
        "Servicer Loan ID": "id", "Note Dt": "made", "Orig Prin": "amount",
        "Beginning Balance": lambda x: x.balance + 310.2, "Ending Balance": "balance",
        "LTV at Origination": "ltv", "Current Delinquency Status": words("00|01|02|03|08|RA|00"),
        "Prior Month Delinquency Status": lambda x: "00", "Month": lambda x: "2025-06-30",
        "Ever 90": flag("90", "foreclosure", "reo"),
    }, KINDS[:7]),
    "credit_union": Extract({
        "Account Number": "id", "Orig Date": lambda x: us(x.made), "Orig Balance": "amount",
        "Book Balance": "balance", "Collateral Value": "value", "Int Rate": "rate",
        "Pmts Past Due": "months", "Amount Past Due": lambda x: 1250.75 * x.months,
        "# Late 30": lambda x: x.n % 6, "Due Date": lambda x: us(x.due()),
        "Acct Status": words("Open|Open|Open|Non-Accrual|Foreclosure|Charge-Off|Closed"),
    }, KINDS[:7], ("Real estate loans", "As of: 30-Jun-2025"), total="Book Balance"),
    "warehouse": Extract({
        "loan_key": "id", "snapshot_dt": lambda x: "2025-06-30 00:00:00", "funding_dt": "made",
        "orig_loan_amt": "amount", "unpaid_prin_bal_amt": "balance", "orig_ltv_pct": "ltv",
        "mtm_ltv_pct": lambda x: x.ltv - 20, "dpd_cnt": "days", "ever_60_dpd_ind": flag("60", "90"),
        "fcl_status_desc": flag("foreclosure", yes="Active", no="Not in Foreclosure"),
        "servicing_status_desc": words("ACTIVE|ACTIVE|FORBEARANCE|BANKRUPTCY CH 13|ACTIVE|REO|"
            "PAID_OFF|SOLD"),
    }),
}
# fmt: on
