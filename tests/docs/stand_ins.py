"""Made-up stand-ins for the files that each page tells its reader to have.

To give a page its files, add a line to `STAND_INS`. Each function takes the reader's folder,
which is also their home. A page that is not listed starts with nothing. One that mentions
`data/demo` or `make demo`, or is in `ON_THE_DEMO`, also gets a copy of the built demo.
"""

import numpy as np
import polars as pl
from docs.pages import blocks
from extracts import random_extract, saved
from made_up import CASES, freddie_month, freddie_row, write, zipped
from surveyed import survey

ON_THE_DEMO = {"docs/curves.md", "docs/lenders.md", "docs/queries.md"}


def lender_book(folder):
    """It has a lender's own column names and codes, and no map file."""
    write(folder / "book.xlsx", (CASES / "lender_book.xlsx").read_bytes())


def servicing_extracts(folder):
    saved(folder / "december.xlsx", random_extract(300))
    saved(folder / "november.xlsx", random_extract(300, "2023-11-30").head(290))


def printed_scenario(folder):
    write(folder / "local_slump.csv", blocks("docs/stress.md", "text")[0].text)


def nsmo_download(folder):
    answers = survey(6000, years=(2019, 2020, 2021))
    answers = answers.with_columns(pl.col("analysis_weight") * 3)  # as many as a nation's loans
    write(folder / "Downloads/nsmo_puf.zip", zipped({"nsmo_puf.csv": answers.write_csv()}))


def freddie_sample(year, count=600):
    """Just enough loans and defaults of each purpose to fit default tables on."""
    random, loans, months = np.random.default_rng(year), [], []
    for number in range(count):
        loan_id = f"F{year % 100:02}Q1{number:07}"
        score, ltv, dti = random.integers((600, 50, 15), (800, 96, 55))
        risks = {"f1": score, "f9": ltv, "f10": dti, "f12": ltv, "f21": "PNC"[number % 3]}
        loans.append(freddie_row(loan_id, f2=f"{year}04", **risks))
        late = 6 * (random.random() < 0.15)
        months.append(freddie_month(loan_id, f"{year}04"))
        months.append(freddie_month(loan_id, f"{min(year + 8, 2024)}04", late, f9="01"))
    files = {f"sample_orig_{year}.txt": loans, f"sample_svcg_{year}.txt": months}
    return zipped({name: "".join(rows) for name, rows in files.items()})


def freddie_downloads(folder):
    for year in (2002, 2006, 2007, 2020, 2021):
        write(folder / f"Downloads/sample_{year}.zip", freddie_sample(year, count=720))


def freddie_samples(folder):
    for year in (2006, 2007):
        write(folder / f"samples/raw/sample_{year}.zip", freddie_sample(year))
    write(folder / "samples/settings.toml", "[analyses]\nforest_trees = 1\ntree_folds = 2\n")
    (folder / "mortgage_risk/measures/stressed_default/published").mkdir(parents=True)


STAND_INS = {
    "README.md": [nsmo_download, lender_book, servicing_extracts],
    "docs/development.md": [freddie_samples],
    "docs/market.md": [nsmo_download],
    "docs/score.md": [lender_book],
    "docs/stress.md": [servicing_extracts, printed_scenario],
    "docs/tapes.md": [lender_book],
    "docs/walkthrough.md": [freddie_downloads, lender_book],
    "docs/what-if.md": [lender_book],
}
