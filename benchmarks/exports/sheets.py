"""Export layouts, and how they are written.

A layout is `Header=template` columns, parted by `|` or a new line. In a template:
    {amount:,.2f}, {date:%Y%m%d}   a field in a Python format; `frac` and `bp` rescale a percent
    {occ:P/S/I}, {io:Y/N}          labels in the order of LEVELS, or for true and false
    {occ:words}, {occ:OO~Owner/..} labels from CODES; `~` parts spellings chosen at random
    {score?N/A}                    the text for a missing value; without it the cell is blank
"""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime

import xlsxwriter

from .loans import LEVELS

FIELD = re.compile(r"\{(\w+)(?::([^}?]*))?(?:\?([^}]*))?\}")
CODES = {
    "purpose:words": "Purchase/Rate-Term Refinance/Cash-Out Refinance",
    "purpose:los": "Purchase/NoCash-Out Refinance/Cash-Out Refinance",
    "purpose:short": "PURCH/REFI/CASHOUT",
    "occ:words": "Primary Residence/Second Home/Investment",
    "occ:los": "PrimaryResidence/SecondHome/Investor",
    "occ:short": "OO/2ND/NOO",
    "prop:words": "Single Family/Condominium/PUD/2-4 Family/Manufactured Home",
    "prop:short": "SFR/CONDO/PUD/2-4/MH",
    "prop:gse": "SF/CO/PU/SF/MH",
    "program:words": "Conventional/FHA/VA/USDA",
    "doc:words": "Full/Stated Income/No Doc",
    "product:words": "30 Year Fixed;15 Year Fixed;1/1 ARM;2/28 ARM;3/1 ARM;5/1 ARM;7/1 ARM;"
    "10/1 ARM;15 Year Balloon;30 Year Fixed Interest Only;Option ARM",
    "product:core": "RE FIXED 30YR;RE FIXED 15YR;1 YR ARM;2/1 ARM;3/1 ARM;5/1 ARM;7/1 ARM;"
    "10/1 ARM;RE BALLOON 15YR;RE INT ONLY;NEG AM ARM",
    "product:sofr": "30YR FRM;15YR FRM;;;3/6 SOFR ARM;5/6 SOFR ARM;7/6 SOFR ARM;10/6 SOFR ARM;;"
    "30YR FRM IO",
    "product:code": "FX30/FX15/ARM11/ARM228/ARM31/ARM51/ARM71/ARM101/BLN15/FX30IO/POA",
    "product:hand": "30 yr fixed~30 Fixed~30yr;15 yr fixed~15 Fixed;1 yr ARM;;3/1 ARM~3-1 arm;"
    "5/1 ARM~5 yr ARM;7/1 ARM~7/1 arm;10/1 ARM;Balloon~15 yr balloon;Int only",
}


@dataclass
class Book:
    file: str
    kind: str  # a key of loans.KINDS
    years: tuple[int, int]
    layout: str
    mix: dict = field(default_factory=dict)  # changes to the kind's profile
    title: str = ""  # lines above the header
    total: bool = False  # whether a line of totals ends the report
    sep: str = ","
    encoding: str = "utf-8"
    key: str = ""  # lines of a second sheet
    trap: str = ""
    shows: str = ""  # facts that the layout reveals only through `extra` or `rows`
    extra: Callable = lambda x: {}  # more fields for a loan
    rows: Callable = list  # the file's rows, from the loans
    naive: Callable = lambda x: {}  # what a careless reader takes a row's facts to be

    def shown(self):
        return {match[1] for match in FIELD.finditer(self.layout)} | set(self.shows.split())


def text(name, value, spec, r):
    spec = CODES.get(f"{name}:{spec}", spec)
    if isinstance(value, date):
        return format(value, spec or "%m/%d/%Y")
    if name in LEVELS or "/" in spec:
        index = LEVELS[name].index(value) if name in LEVELS else not value
        return r.choice(spec.split(";" if ";" in spec else "/")[index].split("~"))
    if spec in ("frac", "bp"):
        return str(round(value / 100, 5)) if spec == "frac" else f"{round(value * 100):05}"
    return format(value, spec)


def render(template, x, r):
    def fill(match):
        name, spec, missing = match.groups()
        value = getattr(x, name)
        return missing if value is None else text(name, value, spec or "", r)

    blank = any(getattr(x, m[1]) is None and m[3] is None for m in FIELD.finditer(template))
    return "" if blank else FIELD.sub(fill, template)


def typed(entry):
    """Return the value and number format that Excel makes of an entry."""
    if re.fullmatch(r"\d\d/\d\d/\d{4}", entry):
        return datetime.strptime(entry, "%m/%d/%Y"), "m/d/yyyy"
    if not re.fullmatch(r"-?\$?(0|[1-9][\d,]*)(\.\d+)?%?", entry):
        return entry, "General"
    number = float(re.sub("[$,%]", "", entry))
    if entry.endswith("%"):
        return round(number / 100, 8), "0.00%"
    return number, "$#,##0" if "$" in entry else "General"


def write(book, rows, folder, r):
    columns = [c.strip().split("=", 1) for c in re.split(r"[|\n]", book.layout) if c.strip()]
    grid = [[line] for line in book.title.split("\n")] + [[]] if book.title else []
    grid += [[header for header, _ in columns]]
    grid += [[render(template, x, r) for _, template in columns] for x in rows]
    if book.total:
        sums = [f"{sum(x.amount for x in rows):,}" if "{amount" in t else "" for _, t in columns]
        grid += [[], ["Total", *sums[1:]]]
    path = folder / book.file
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding=book.encoding) as file:
            csv.writer(file, delimiter=book.sep).writerows(grid)
        return
    sheets = {"Sheet1": grid}
    if book.key:
        sheets["Codes"] = [line.split("|") for line in book.key.split("\n")]
    with xlsxwriter.Workbook(path) as workbook:
        workbook.set_properties({"created": datetime(2026, 1, 2)})
        styles = {
            f: workbook.add_format({"num_format": f})
            for f in ("General", "m/d/yyyy", "0.00%", "$#,##0")
        }
        for name, lines in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.set_column(0, len(columns), 15)
            for i, line in enumerate(lines):
                for j, (value, style) in enumerate(map(typed, line)):
                    if value != "":
                        sheet.write(i, j, value, styles[style])
