"""Exports whose values mislead. `naive` is the misreading, and shows that the trap matters."""

from types import SimpleNamespace

from .loans import clip
from .sheets import Book

# Runs of plain columns, for the parts of a file that hold no trap.
HEAD = "Loan Number={id}|Note Date={date}|Loan Amount={amount}|Rate={rate}|State={state}|"
CORE = "ACCT={id:09}|BRANCH={branch}|ORIG_DT={date:%Y%m%d}|ORIG_AMT={amount}|CUR_BAL={balance}|"
DUMP = "loan_id={id}|orig_date={date:%Y-%m-%d}|orig_amount={amount}|property_state={state}|"
TAPE = "Loan ID={id}|Orig Date={date}|Orig Bal=${amount:,}|Coupon={rate}%|St={state}|Px={bid}|"
USE = "|Purpose={purpose:words}|Occupancy={occ:words}|Property Type={prop:words}"
CORE_USE = "|PURPOSE={purpose:short}|OCC={occ:short}|PROP={prop:short}|STATE={state}"
DUMP_USE = "|loan_purpose={purpose:los}|occupancy={occ:los}|property_type={prop:short}"
RISK = "|FICO={score}|LTV={ltv}|CLTV={cltv}|DTI={dti}"
ARMS = {"product": (40, 5, 0, 0, 4, 22, 20, 9)}


def copy(x, **changes):
    return SimpleNamespace(**vars(x) | changes)


def moved(x, points):
    return x.score and clip(round(x.score + points), 520, 830)


def with_seconds(loans):
    """Follow each first lien that has a piggyback with the piggyback's own row."""
    return [
        row
        for x in loans
        for row in [x]
        + bool(x.sub)
        * [
            copy(
                x,
                id=x.id + 9_000_000,
                lien="second",
                amount=x.sub,
                rate=x.rate + 2.5,
                ltv=round(x.cltv - x.ltv, 2),
            )
        ]
    ]


def by_borrower(loans):
    return [
        copy(x, seq=seq, own=score)
        for x in loans
        for seq, score in enumerate((x.s1, x.s2), 1)
        if score or seq == 1
    ]


def by_exception(loans):
    def exceptions(x):
        weak = (x.score or 999) < 700
        return (
            ["Credit score", "Reserves", "Trade lines"] * weak
            + ["LTV", "Gift funds"] * (x.cltv > 95)
        ) or ["None"]

    return [copy(x, exception=name) for x in loans for name in exceptions(x)]


def grouped(loans):
    """Sort by purpose, and print the purpose only where it changes."""
    loans = sorted(loans, key=lambda x: x.purpose)
    names = {"cashout": "Cash-Out Refinance", "purchase": "Purchase", "refi": "Refinance"}
    return [copy(x, group=names.pop(x.purpose, None)) for x in loans]


BOOKS = [
    Book(
        "t01_core.csv",
        "govt",
        (2010, 2020),
        CORE + "BEACON={raw}|LTV={ltv}|DTI={dti}" + CORE_USE,
        {"no_score": 0.35},
        shows="score",
        naive=lambda x: {"score": x.raw},
        extra=lambda x: {"raw": x.score or 9001 + int(3 * x.coin)},
        trap="A third of the scores are the bureau's no-score codes 9001-9003.",
    ),
    Book(
        "t02_los.csv",
        "agency",
        (2021, 2024),
        HEAD
        + """Borrower Score={s1}|LTV={ltv}|DTI={dti}
         Co-Borrower Score={s2?0}"""
        + USE,
        naive=lambda x: {"score": x.score if x.s2 else 0},
        trap="The co-borrower's score is 0 where there is no co-borrower.",
    ),
    Book(
        "t03_dw.csv",
        "retail",
        (2016, 2023),
        DUMP + "fico={score}|ltv={raw}|dti={dti}" + DUMP_USE,
        extra=lambda x: {"raw": round(x.ltv / 100, 4) if x.date.year < 2019 else x.ltv},
        naive=lambda x: {"cltv": x.raw},
        trap="LTV is a fraction before a 2019 conversion, and a percent after it.",
    ),
    Book(
        "t04_tape.xlsx",
        "retail",
        (2024, 2025),
        TAPE
        + """FICO={score}|LTV={ltv}|CLTV={raw}
         DTI={dti}"""
        + USE,
        {"piggy": 0.25},
        shows="cltv",
        naive=lambda x: {"cltv": x.raw},
        extra=lambda x: {"raw": x.cltv if x.sub else 0},
        trap="CLTV is 0 unless the loan has subordinate financing.",
    ),
    Book(
        "t05_servicing.csv",
        "govt",
        (2013, 2019),
        CORE
        + """FICO={now}|FICO_DT=20251115|LTV={ltv}
         DTI={dti}|UW_SCR={score}"""
        + CORE_USE,
        naive=lambda x: {"score": x.now},
        extra=lambda x: {"now": moved(x, 110 * x.coin - 10)},
        trap="FICO is a 2025 refresh, as FICO_DT shows; the origination score is UW_SCR.",
    ),
    Book(
        "t06_portfolio.xlsx",
        "union",
        (2014, 2022),
        HEAD
        + """Current Balance={balance}|LTV={now}
         Original Value={value}|AVM Value={avm}|Credit Score={score}|DTI={dti}"""
        + USE,
        extra=lambda x: {
            "avm": (v := int(x.value * 1.04 ** (2025 - x.date.year))),
            "now": round(100 * x.balance / v, 1),
        },
        naive=lambda x: {"cltv": x.now},
        trap="LTV is today's balance over an AVM; the original must be worked out.",
    ),
    Book(
        "t07_alm.csv",
        "union",
        (2017, 2024),
        HEAD
        + """Rate Type={arm:ARM/Fixed}
         Initial Fixed Period={years}"""
        + RISK
        + USE,
        ARMS,
        shows="fixed",
        extra=lambda x: {"years": x.fixed and x.fixed // 12},
        naive=lambda x: {"fixed": x.years},
        trap="The ARM's initial fixed period is in years, with no unit in the header.",
    ),
    Book(
        "t08_core.csv",
        "bank",
        (2015, 2024),
        CORE
        + """RATE_TYPE={arm:ARM/FIX}|ARM_MONTHS={reset}
         FIRST_CHG_DT={first_change:%Y%m%d}"""
        + RISK
        + CORE_USE,
        ARMS,
        extra=lambda x: {"reset": x.fixed and 12},
        naive=lambda x: {"fixed": x.reset},
        trap="ARM_MONTHS is the reset frequency; the fixed period runs to FIRST_CHG_DT.",
    ),
    Book(
        "t09_pipeline.csv",
        "agency",
        (2023, 2024),
        HEAD + "Loan Program={name}" + RISK + USE,
        extra=lambda x: {
            "name": f"Conv {x.term // 12}"
            + (" 2/1 BD" if x.coin < 0.3 else " 3/2/1 BD" if x.coin < 0.4 else "")
        },
        naive=lambda x: {"fixed": 24 if x.coin < 0.4 else None},
        trap="'2/1 BD' and '3/2/1 BD' are buydowns of fixed-rate loans, and look like ARMs.",
    ),
    Book(
        "t10_sheet.csv",
        "bank",
        (2012, 2022),
        HEAD
        + """Product={product:30 Fixed;15 Fixed;\
1-Jan;;1-Mar;1-May;1-Jul}|Margin={margin}"""
        + RISK
        + USE,
        {"product": (40, 8, 12, 0, 22, 10, 8)},
        naive=lambda x: {"fixed": None},
        trap="Excel has turned the ARM names 1/1, 3/1, 5/1 and 7/1 into dates.",
    ),
    Book(
        "t11_notes.xlsx",
        "bank",
        (2012, 2024),
        HEAD
        + """Rate Type=Fixed|Maturity={maturity}
         Term={term}|Amort Term={amort}|P&I={payment}"""
        + RISK
        + USE,
        {"product": (45, 15, 0, 0, 0, 0, 0, 0, 40)},
        naive=lambda x: {"balloon": False},
        trap="Balloons show only as a term shorter than the amortization.",
    ),
    Book(
        "t12_servicing.csv",
        "alt_a",
        (2004, 2007),
        DUMP
        + """as_of={as_of:%Y-%m-%d}|io_flag=N
         io_expiry={io_end:%Y-%m-%d}|prepay_penalty_flag=N|prepay_expiry={ppp_end:%Y-%m-%d}
         fico={score}|cltv={cltv}|dti={dti}"""
        + DUMP_USE,
        naive=lambda x: {"io": 0, "ppp": 0},
        trap="The interest-only and penalty flags are today's; expiry dates show the originals.",
    ),
    Book(
        "t13_compliance.xlsx",
        "bank",
        (2005, 2012),
        HEAD
        + """
         Prepay Without Penalty={ppp:N/Y}"""
        + RISK
        + USE,
        {"ppp": 0.12},
        naive=lambda x: {"ppp": not x.ppp},
        trap="The prepayment flag is Y for loans that have no penalty.",
    ),
    Book(
        "t14_funded.csv",
        "alt_a",
        (2005, 2007),
        HEAD
        + """Address={street}|Zip={zip}|LTV={ltv}
         Lien={lien:1/2}|FICO={score}|DTI={dti}"""
        + USE,
        shows="sub",
        rows=with_seconds,
        mix={"size": 260, "lien": (1,), "piggy": 0.55, "price": 590, "small_second": 40_000},
        naive=lambda x: {"cltv": x.ltv},
        trap="There is no CLTV; piggybacks are rows of their own, at the same address and date.",
    ),
    Book(
        "t15_program.xlsx",
        "agency",
        (2019, 2024),
        HEAD
        + """Sales Price={price}|LTV={ltv}
         CLTV={ltv}|DPA 2nd Amt={sub}|Credit Score={score}|DTI={dti}""",
        {"piggy": 0.65},
        naive=lambda x: {"cltv": x.ltv},
        trap="CLTV is a copy of LTV, and leaves out the assistance second shown beside it.",
    ),
    Book(
        "t16_log.xlsx",
        "retail",
        (2020, 2024),
        HEAD + "Scores={both}|LTV={ltv}%|DTI={dti}%" + USE,
        {"gap": 110, "joint": 0.8, "score": 775},
        shows="score",
        naive=lambda x: {"score": x.s1},
        extra=lambda x: {"both": " / ".join(str(s) for s in (x.s1, x.s2) if s)},
        trap="Two borrowers' scores share one cell, and the second is often much the lower.",
    ),
    Book(
        "t17_parties.csv",
        "agency",
        (2019, 2023),
        DUMP
        + """borrower_seq={seq}|credit_score={own}
         cltv={cltv}|dti={dti}"""
        + DUMP_USE,
        {"gap": 110, "joint": 0.8, "score": 775},
        shows="score",
        rows=by_borrower,
        naive=lambda x: {"score": x.s1},
        trap="Each borrower has a row, so a loan's first row may not hold its lower score.",
    ),
    Book(
        "t18_review.csv",
        "retail",
        (2022, 2024),
        HEAD + "Exception={exception}" + RISK + USE,
        rows=by_exception,
        trap="A loan repeats for each exception, so weak loans repeat most.",
    ),
    Book(
        "t19_pipeline.csv",
        "retail",
        (2023, 2024),
        """Loan Number={id}|Status Date={date}
         Folder={status:Closed/Adverse/Fallout}|Loan Amount={amount}|State={state}"""
        + RISK
        + USE,
        {"size": 390, "status": (62, 26, 12), "tilt": lambda x: -110 * (x.status != "funded")},
        naive=lambda x: {"status": "funded"},
        trap="Denied and withdrawn applications are mixed in, marked only by their folder.",
    ),
    Book(
        "t20_core.xlsx",
        "retail",
        (2015, 2023),
        CORE
        + """PURPOSE={purpose:3/1/2}|OCC={occ:short}
         STATE={state}"""
        + RISK,
        {"purpose": (50, 32, 18)},
        key="PURPOSE|Meaning\n1|Refinance, no cash\n2|Refinance, cash out\n3|Purchase",
        naive=lambda x: {"purpose": "purchase" if x.purpose == "refi" else "refi"},
        trap="Purpose 1 is a refinance and 3 a purchase, as the second sheet says.",
    ),
    Book(
        "t21_production.xlsx",
        "retail",
        (2020, 2022),
        "Purpose={group}|"
        + HEAD
        + """
         Occupancy={occ:words}"""
        + RISK,
        {"purpose": (45, 33, 22)},
        shows="purpose",
        rows=grouped,
        title="Production by purpose",
        naive=lambda x: {"purpose": "purchase"},
        trap="The purpose is printed only on the first row of its group.",
    ),
    Book(
        "t22_access.csv",
        "alt_a",
        (2004, 2007),
        TAPE
        + """IntOnly={io:-1/0}|PrepayPen={ppp:-1/0}
         StatedInc={doc:0/-1/-1}"""
        + RISK
        + USE,
        {"doc": (55, 45)},
        naive=lambda x: {"io": 0, "ppp": 0, "doc": "full"},
        trap="Flags come from Access, where -1 is true and not a missing value.",
    ),
    Book(
        "t23_mainframe.csv",
        "retail",
        (2009, 2018),
        CORE
        + """INT_RT={rate:bp}|SCORE={score:04}
         LTV={ltv:bp}|DTI={dti:bp}"""
        + CORE_USE,
        naive=lambda x: {"cltv": 100, "dti": 50},
        trap="Ratios have two implied decimals, so 08000 is 80 percent.",
    ),
    Book(
        "t24_closed.xlsx",
        "govt",
        (2021, 2024),
        HEAD
        + """Purchase Price={price}|LTV={raw}
         Appraised Value={high}|Credit Score={score}|DTI={dti}"""
        + USE,
        extra=lambda x: {
            "high": (v := x.value + int(round((x.price or 0) * x.coin / 11, -3))),
            "raw": round(100 * x.amount / v, 2),
        },
        naive=lambda x: {"cltv": x.raw},
        trap="LTV is on the appraisal, even where the purchase price is lower.",
    ),
    Book(
        "t25_members.csv",
        "union",
        (2018, 2025),
        HEAD
        + """Credit Score={own}|Score Model=BNI
         Beacon 5.0={score}|LTV={ltv}|Debt Ratio={dti}"""
        + USE,
        naive=lambda x: {"score": x.own},
        extra=lambda x: {"own": x.score and round(x.score - 330 + 120 * x.coin)},
        trap="Credit Score is a bankruptcy score, as Score Model says; the FICO is Beacon 5.0.",
    ),
    Book(
        "t26_merged.xlsx",
        "retail",
        (2017, 2022),
        HEAD
        + """Source={bought:Acquired/Legacy}
         FICO={score}|LTV={a}|DTI={b}"""
        + USE,
        {"no_dti": 0},
        shows="dti",
        extra=lambda x: {
            "bought": (s := x.coin < 0.4),
            "a": x.dti if s else x.ltv,
            "b": x.ltv if s else x.dti,
        },
        naive=lambda x: {"cltv": x.a, "dti": x.b},
        trap="An acquired bank's loans were pasted in with LTV and DTI swapped.",
    ),
    Book(
        "t27_workouts.csv",
        "subprime",
        (2004, 2007),
        DUMP
        + """product={now}|mod_flag={mod:Y/N}
         pre_mod_product={was}|fico={score}|cltv={cltv}|dti={dti}"""
        + DUMP_USE,
        {"product": (25, 0, 0, 75), "score": 690},
        shows="product",
        extra=lambda x: {
            "mod": (m := x.arm and x.coin < 0.8),
            "was": "2/28 ARM" if m else None,
            "now": "2/28 ARM" if x.arm and not m else "30 Yr Fixed",
        },
        naive=lambda x: {"fixed": None if x.mod else x.fixed},
        trap="Modified ARMs show as fixed-rate; the original product is in pre_mod_product.",
    ),
    Book(
        "t28_serviced.csv",
        "agency",
        (2016, 2024),
        CORE
        + """IO={sold:Y/N}|PMT_TYPE=P&I
         INVESTOR={sold:FNMA~FHLMC/PORTFOLIO}|PI_PMT={payment}"""
        + RISK
        + CORE_USE,
        extra=lambda x: {"sold": x.coin < 0.45},
        naive=lambda x: {"io": x.sold},
        trap="IO means investor-owned, as INVESTOR shows; every loan pays principal.",
    ),
    Book(
        "t29_collateral.xlsx",
        "union",
        (2018, 2025),
        HEAD
        + """Property Type=Single Family
         Collateral Desc={prop:Site built/Site built/Site built//DBLWIDE~SGLWIDE~DW w land}
         Purpose={purpose:words}|Occupancy={occ:words}"""
        + RISK,
        {"prop": (65, 0, 0, 0, 35), "tilt": lambda x: -105 * (x.prop == "mh")},
        naive=lambda x: {"prop": "sfr"},
        trap="Manufactured homes are typed Single Family; only the description tells.",
    ),
    Book(
        "t30_conduit.csv",
        "alt_a",
        (2005, 2007),
        TAPE
        + """Doc Status=Full
         Program={doc:ALTA FD/ALTA SIVA~ALTA SISA/ALTA NINA} {term}"""
        + RISK
        + USE,
        {"doc": (25, 60, 15)},
        naive=lambda x: {"doc": "full"},
        trap="Doc Status is Full for every file; low documentation shows only in the program.",
    ),
]
