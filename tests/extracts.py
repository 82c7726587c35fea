"""Made-up servicing extracts, in the loan tape's own column names."""

import numpy as np
import polars as pl

PLAIN = {
    **{"origination_date": "2022-03-15", "segment": "portfolio", "state": "AZ"},
    **{"credit_score": 700, "ltv": 90, "dti": 38, "interest_rate": 4.5, "term_months": 360},
    **{"purpose": "purchase", "loan_amount": 300_000, "current_balance": 285_000},
    **{"months_late": 0, "ending": None, "as_of": "2023-12-31", "Branch": "North"},
}


def extract(*loans, **shared):
    """Each loan is what it has that the plain one has not. Its id is L1, L2 and so on."""
    rows = [{"loan_id": f"L{n}", **PLAIN, **shared, **loan} for n, loan in enumerate(loans, 1)]
    return pl.DataFrame(rows, infer_schema_length=None)


def random_extract(count, as_of="2023-12-31"):
    random = np.random.default_rng(count)
    loans = []
    for _ in range(count):
        amount, year = int(random.integers(80, 600)) * 1000, int(random.integers(2012, 2023))
        loans.append(
            {
                "origination_date": f"{year}-{random.integers(1, 13):02}-15",
                "segment": random.choice(["portfolio", "portfolio", "fha"]),
                "state": random.choice(["AZ", "NV", "OH", "TX"]),
                "credit_score": int(random.integers(620, 810)),
                "ltv": int(random.integers(55, 98)),
                "dti": int(random.integers(20, 50)),
                "loan_amount": amount,
                "current_balance": round(amount * (1 - 0.02 * (2023 - year))),
                "months_late": int(random.choice([0] * 20 + [1, 2, 4, 8])),
                "Branch": random.choice(["North", "South", "Online"]),
            }
        )
    return extract(*loans, as_of=as_of)


def saved(path, rows):
    rows.write_excel(path) if path.suffix == ".xlsx" else rows.write_csv(path)
    return path
