"""The true HCAI of a book, from its true loans and Li and Goodman's lookup."""

import csv
from bisect import bisect_left, bisect_right
from statistics import fmean

WEIGHTS = {"normal": 0.9, "stressed": 0.1}
SCORE = (
    (580, 620, 660, 700, 740),
    ["<=580", "(580,620]", "(620,660]", "(660,700]", "(700,740]", ">740"],
)
CLTV = (68, 78, 82, 90, 95), ["(0,68]", "(68,78]", "(78,82]", "(82,90]", "(90,95]", ">95"]
DTI = (30, 40, 50), ["(0,30)", "[30,40)", "[40,50)", ">=50"]


def read_lookup(path):
    """Map (product, dti, cltv, score) to its default rate in percent, weighted over scenarios."""
    table = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            key = row["product"], row["dti"], row["cltv"], row["credit_score"]
            rate = WEIGHTS[row["scenario"]] * float(row["default_rate_pct"])
            table[key] = table.get(key, 0) + rate
    return table


def band(value, scale, side=bisect_left):
    edges, labels = scale
    return "average" if value is None else labels[side(edges, value)]


def cell(x):
    risky = (x.fixed is not None and x.fixed < 60) or x.ppp or x.balloon or x.io or x.negam
    dti = band(x.dti, DTI, bisect_right) if x.doc == "full" else "low_or_no_doc"
    return "risky" if risky else "non_risky", dti, band(x.cltv, CLTV), band(x.score, SCORE)


def counts(x):
    wanted = (x.status, x.lien, x.occ, x.purpose) == ("funded", "first", "primary", "purchase")
    return wanted and x.prop in ("sfr", "condo", "pud")


def hcai(loans, table):
    return fmean(table[cell(x)] for x in loans if counts(x))
