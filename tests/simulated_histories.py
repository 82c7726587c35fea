"""SIMULATED monthly histories, in each layout that has them, and plain counts of what they hold."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from made_up import fannie_row, freddie_month, freddie_row, line

STATES = ("current", "late_30", "late_60", "late_90", "late_120", "late_150", "late_180")
_CODES = {None: "", "paid_off": "01", "lost_home": "09", "removed": "06"}
_GINNIE_CODES = {None: "", "paid_off": 1, "lost_home": 3, "removed": 2}


class Month(NamedTuple):
    age: int
    late: int | None
    forborne: bool = False
    ending: str | None = None


@dataclass(frozen=True)
class Loan:
    number: int
    made: int  # twelve times the year, plus the months before it in the year
    months: tuple[Month, ...]

    def day(self, age=0):
        year, month = divmod(self.made + age, 12)
        return date(year, month + 1, 1)

    def within(self, first=date.min, last=date.max):
        return replace(
            self, months=tuple(m for m in self.months if first <= self.day(m.age) <= last)
        )

    def end(self, count_forbearance=True):
        """The age and the kind of its first end, or its last age and None."""
        for age, late, forborne, ending in self.months:
            is_late = (late or 0) >= 6 and (count_forbearance or not forborne)
            if is_late or ending:
                return age, "default" if is_late or ending == "lost_home" else ending
        return self.months[-1].age, None


def simulate(count, year, seed, months=40):
    """Loans of one year, followed for so many `months` from its start. Risk peaks at two years."""
    random, loans = np.random.default_rng(seed), []
    for number in range(count):
        start, late, forborne, rows = int(random.integers(12)), 0, False, []
        for age in range(1, months - start):
            ending, (ends, rolls, helps) = None, random.random(3)
            if age > 1 and ends < (0.03 if late else 0.015):
                ending = "removed" if ends < 0.003 else "lost_home" if late > 2 else "paid_off"
            elif late:
                late = late + 1 if rolls < 0.8 else late if rolls < 0.85 else 0
            elif age > 1:
                late = int(rolls < 0.04 * np.exp(-(((age - 24) / 20) ** 2)))
            forborne = late > 0 and (forborne or helps < 0.15) and helps < 0.9
            rows.append(Month(age, late, bool(forborne), ending))
            if ending:
                break
        loans.append(Loan(number, 12 * year + start, tuple(rows)))
    return loans


def moves(loans, count_forbearance=True):
    """By the second month, whether it was in forbearance in the first, and the two states."""
    counts = Counter()
    for loan in filter(lambda loan: loan.months, loans):
        last, ending = loan.end(count_forbearance)
        for one, other in pairwise(loan.months):
            if other.age != one.age + 1 or other.age > last or one.late is None:
                continue
            to = ending if other.age == last else None
            if to or other.late is not None:
                states = STATES[min(one.late, 6)], to or STATES[min(other.late, 6)]
                counts[loan.day(other.age), one.forborne, *states] += 1
    return counts


def tape(loans, name="T", ltv=80):
    rows = (f"{name}{one.number},{one.day()},portfolio,700,{ltv},36,5,200000,OH\n" for one in loans)
    titles = "loan_id,origination_date,segment,credit_score,ltv,dti,interest_rate,loan_amount,state"
    return f"{titles}\n{''.join(rows)}"


def history_tape(loans, name="T"):
    return "loan_id,month,months_late,forbearance,ending\n" + "".join(
        f"{name}{one.number},{one.day(age)},{'' if late is None else late},"
        f"{'yes' if forborne else ''},{ending or ''}\n"
        for one in loans
        for age, late, forborne, ending in one.months
    )


def fannie_mae(loans):
    """As in the real files, a loan's status is unknown in the month in which it ends."""
    return "".join(
        fannie_row(
            *(one.number, f"{one.day(age):%m%Y}", "XX" if ending else f"{late:02}"),
            **{"f14": f"{one.day():%m%Y}", "f15": f"{one.day(2):%m%Y}"},
            **{"f44": _CODES[ending], "f102": "F" if forborne else "7"},
        )
        for one in loans
        for age, late, forborne, ending in one.months
    )


def freddie_mac(loans):
    """The file of loans, and that of their months."""

    def name(loan):
        return f"F{loan.day():%y}Q{loan.made % 12 // 3 + 1}{loan.number:07}"

    return "".join(freddie_row(name(one), f2=f"{one.day(2):%Y%m}") for one in loans), "".join(
        freddie_month(name(one), f"{one.day(age):%Y%m}", late, f9=_CODES[end], f30="F" * forborne)
        for one in loans
        for age, late, forborne, end in one.months
    )


def ginnie_mae(loans, header):
    """A file for each month."""
    months = {}
    for one in loans:
        fields = {1: "LL", 3: "AB1234", 7: one.number + 1, 9: "F", 10: 1, 14: "4.125", 18: 360}
        fields |= {12: f"{one.day(2):%Y%m%d}", 15: "250000.00", 24: "96.50", 26: "40.00", 27: 700}
        fields |= {34: 1, 35: "OH", 41: f"{one.day():%Y%m%d}", 55: "N"}
        for age, late, _, ending in one.months:
            month = f"{one.day(age):%Y%m}"
            state = {21: min(late, 6), 38: "Y" if ending else "N", 39: _GINNIE_CODES[ending]}
            months.setdefault(month, []).append(line(55, fields | state | {40: month}))
    return {
        f"llmon_{month}.txt": f"{header}{''.join(rows)}TT|{month}|{len(rows)}\n"
        for month, rows in months.items()
    }
