"""True loans. A book varies only in ways that its export shows, so its HCAI can be recovered."""

from datetime import date, timedelta
from types import SimpleNamespace

AS_OF = date(2025, 12, 31)
LEVELS = {
    name: levels.split()
    for name, levels in {
        "purpose": "purchase refi cashout",
        "occ": "primary second investor",
        "prop": "sfr condo pud multi mh",
        "lien": "first second",
        "program": "conv fha va usda",
        "doc": "full stated none",
        "status": "funded denied withdrawn",
        "product": "f30 f15 arm1 arm2 arm3 arm5 arm7 arm10 balloon io option",
        "channel": "retail broker correspondent",
        "late": "current d30 d60 d90",
    }.items()
}
FIXED = {"arm1": 12, "arm2": 24, "arm3": 36, "arm5": 60, "arm7": 84, "arm10": 120, "option": 1}
RATES = dict(
    enumerate(
        (
            5.8,
            5.9,
            6.4,
            6.3,
            6,
            5,
            4.7,
            4.5,
            3.7,
            4,
            4.2,
            3.9,
            3.7,
            4,
            4.5,
            3.9,
            3.1,
            3,
            5.3,
            6.8,
            6.7,
            6.6,
        ),
        2004,
    )
)
ZIPS = {
    "OH": 432,
    "IN": 462,
    "MI": 495,
    "TX": 752,
    "FL": 328,
    "CA": 958,
    "GA": 303,
    "NC": 276,
    "AZ": 850,
    "CO": 802,
    "PA": 171,
    "NJ": 88,
    "WA": 992,
    "MA": 16,
    "WI": 537,
    "TN": 372,
}
# Categories are weights in the order of LEVELS; score and price are centres; the rest are shares.
BASE = {
    "purpose": (66, 18, 16),
    "occ": (88, 5, 7),
    "prop": (68, 11, 15, 4, 2),
    "lien": (94, 6),
    "program": (1,),
    "doc": (1,),
    "status": (1,),
    "product": (80, 10, 0, 0, 0, 3, 5, 2),
    "channel": (6, 2, 2),
    "late": (94, 3, 1, 2),
    "score": 755,
    "price": 330,
    "ppp": 0,
    "piggy": 0.08,
    "no_score": 0.015,
    "no_dti": 0.025,
    "states": 16,
}
KINDS = {
    "agency": {"lien": (1,)},
    "bank": {
        "product": (46, 16, 3, 0, 7, 12, 7, 2, 7),
        "score": 742,
        "price": 240,
        "ppp": 0.03,
        "states": 2,
    },
    "union": {"product": (55, 18, 0, 0, 4, 12, 7, 4), "score": 738, "price": 260, "states": 1},
    "retail": {
        "program": (58, 26, 12, 4),
        "product": (90, 5, 0, 0, 0, 2, 3),
        "score": 742,
        "states": 6,
    },
    "govt": {
        "program": (0, 62, 28, 10),
        "product": (97, 3),
        "score": 722,
        "price": 250,
        "lien": (1,),
    },
    "agency_dpa": {
        "program": (45, 50, 0, 5),
        "product": (1,),
        "score": 725,
        "price": 220,
        "states": 1,
    },
    "jumbo": {"product": (40, 5, 0, 0, 2, 10, 18, 13, 0, 12), "score": 778, "price": 1400},
    "alt_a": {
        "product": (32, 3, 2, 0, 8, 18, 5, 0, 2, 18, 12),
        "score": 718,
        "ppp": 0.3,
        "piggy": 0.45,
        "doc": (35, 52, 13),
        "occ": (76, 6, 18),
        "price": 420,
    },
    "subprime": {
        "product": (24, 2, 0, 48, 14, 0, 0, 0, 6, 6),
        "score": 630,
        "ppp": 0.65,
        "piggy": 0.4,
        "doc": (60, 38, 2),
        "purpose": (48, 10, 42),
    },
    "non_qm": {
        "product": (68, 0, 0, 0, 0, 8, 9, 0, 0, 15),
        "score": 735,
        "doc": (42, 52, 6),
        "occ": (72, 6, 22),
        "price": 650,
    },
}
# For each fact, the fields that reveal it, and its profile in a book that shows none of them.
HIDDEN = {
    "purpose": ("purpose", (1,)),
    "occ": ("occ", (1,)),
    "lien": ("lien", (1,)),
    "prop": ("prop", (7, 1, 2)),
    "doc": ("doc", (1,)),
    "ppp": ("ppp ppp_end", 0),
    "piggy": ("cltv sub", 0),
    "no_score": ("score s1", 1),
    "no_dti": ("dti debts", 1),
}
REVEALS = {
    "arm": "fixed first_change",
    "balloon": "balloon amort",
    "io": "io io_end",
    "option": "negam",
}


def profile(kind, mix, shown):
    p = BASE | KINDS[kind] | mix
    p |= {k: plain for k, (fields, plain) in HIDDEN.items() if not shown & set(fields.split())}
    if "product" not in shown:
        needs = (REVEALS.get(name.rstrip("0123456789")) for name in LEVELS["product"])
        p["product"] = [
            w * (not n or bool(shown & set(n.split())))
            for w, n in zip(p["product"], needs, strict=False)
        ]
    return p


def after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def clip(value, low, high):
    return max(low, min(high, value))


def collateral(x, r, p):
    """Set the value, the amounts and their ratios."""
    x.value = round(p["price"] * r.lognormvariate(0, 0.35) * 1.03 ** (x.date.year - 2020)) * 1000
    bought, second, ltv = x.purpose == "purchase", 0, r.uniform(40, 80)
    if bought and x.program != "conv":
        ltv = r.choice([96.5 if x.program == "fha" else 100] * 7 + [r.uniform(85, 95)])
        second = 3.5 if ltv == 96.5 and r.random() < p["piggy"] else 0
    elif bought and x.occ == "primary":
        high = [95, 95, 97] if p["price"] < 600 else [75]
        ltv = r.choice([ltv, ltv, 80, 80, 80, 85, 90, r.uniform(80, 90), *high])
        if r.random() < p["piggy"]:
            ltv, second = 80, r.choice([10, 15, 20] if p["price"] < 600 else [10])
    x.amount, x.sub = int(x.value * ltv / 100) // 5 * 5, int(x.value * second / 100)
    x.senior = 0
    if x.lien == "second":
        x.senior, x.amount, x.sub = x.amount * 4 // 5, x.amount // 5, 0
    x.ltv = round(100 * x.amount / x.value, 2)
    x.cltv = round(100 * (x.amount + x.sub + x.senior) / x.value, 2)
    x.price = x.value if bought else None
    x.appraisal = x.value + bought * r.choice([0, 0, 1000, 2000, 5000])


def terms(x, r, p):
    """Set what follows from the product, and the servicing figures."""
    x.fixed = FIXED.get(x.product)
    x.balloon, x.negam = x.product == "balloon", x.product == "option"
    x.arm, x.io = x.fixed is not None, 120 * (x.product == "io")
    x.ppp = r.choice([12, 24, 36, 36]) * (r.random() < p["ppp"])
    x.amort = 180 if x.product == "f15" else 360
    x.term = 180 if x.balloon else x.amort
    x.rate = round(8 * (RATES[x.date.year] + r.gauss(0, 0.3) + max(0, 720 - p["score"]) / 45)) / 8
    x.margin = r.choice([2.25, 2.75, 3]) if x.arm else None
    x.first_pay, x.maturity = after(x.date, 2), after(x.date, x.term + 1)
    x.first_change, x.io_end, x.ppp_end = (
        after(x.date, months + 1) if months else None for months in (x.fixed, x.io, x.ppp)
    )
    i, age = x.rate / 1200, clip((AS_OF - x.first_pay).days // 31, 0, x.amort - 1)
    level = x.amount * i / (1 - (1 + i) ** -x.amort)
    x.payment = round(x.amount * i if x.io else level, 2)
    owed = level * (1 - (1 + i) ** (age - x.amort)) / i
    x.balance = round(x.amount if x.io > age else owed, 2)
    x.escrow = round(x.value * r.uniform(0.01, 0.02) / 12, 2)


def borrowers(x, r, p):
    """Set scores, income and debts."""
    centre = p["score"] - 50 * (x.program == "fha") - 20 * (x.program in ("va", "usda"))
    centre += p.get("tilt", lambda x: 0)(x)
    floor = 620 if centre > 725 else 580 if centre > 660 else 520
    x.s1 = round(r.triangular(max(floor, centre - 115), min(828, centre + 85), min(centre, 820)))
    x.s2, joint = None, r.random() < p.get("joint", 0.52)
    while joint and not floor <= (x.s2 or 0) <= 825:
        x.s2 = round(r.gauss(x.s1, p.get("gap", 28)))
    if r.random() < p["no_score"]:
        x.s1 = x.s2 = None
    x.score = min(filter(None, (x.s1, x.s2)), default=None)
    dti = round(r.triangular(14, 50 if x.program == "conv" else 57, 41), 2)
    x.front = round(dti * r.uniform(0.55, 0.92), 2)
    x.income = round(100 * (x.payment + x.escrow) / x.front)
    x.debts, x.annual, x.dti = round(x.income * dti / 100, 2), x.income * 12, dti
    if x.doc == "none" or r.random() < p["no_dti"]:
        x.dti = x.front = x.income = x.debts = x.annual = None


def loan(r, p, years, states):
    """Draw a loan whose bands survive an export's rounding to whole numbers."""
    while True:
        x = SimpleNamespace(**{k: r.choices(v[: len(p[k])], p[k])[0] for k, v in LEVELS.items()})
        if x.program != "conv":
            x.occ, x.lien, x.product = "primary", "first", "f30"
        if x.lien == "second":
            x.product = "f15"
        x.date = date(r.randint(*years), 1, 1) + timedelta(r.randrange(350))
        x.date -= timedelta(max(0, x.date.weekday() - 4) * (1 if x.date.day > 2 else -2))
        collateral(x, r, p)
        terms(x, r, p)
        borrowers(x, r, p)
        near = any(0 < x.cltv - edge <= 0.5 for edge in (68, 78, 82, 90, 95))
        near |= any(0 < edge - (x.dti or 0) <= 0.5 for edge in (30, 40, 50))
        if x.amount > 40_000 and not near and not 0 < x.sub <= p.get("small_second", 0):
            break
    x.state = r.choice(states)
    x.zip = f"{ZIPS[x.state]:03}{r.randint(1, 40):02}"
    x.street = f"{r.randint(10, 9899)} {r.choice(['Alder', 'Quarry', 'Mill', 'Heron'])} Rd"
    x.units = r.randint(2, 4) if x.prop == "multi" else 1
    x.officer, x.branch = r.choice(["AKT", "BRM", "DLS", "JPW", "MEC"]), r.randint(1, 12)
    x.applied, x.as_of = x.date - timedelta(r.randint(21, 60)), AS_OF
    x.mi = x.program == "conv" and x.ltv > 80
    x.bid, x.coin = round(r.gauss(101, 1.2), 3), r.random()
    return x


def book(r, p, years):
    states = r.sample(list(ZIPS), p["states"])
    loans = [loan(r, p, years, states) for _ in range(p.get("size") or r.randint(150, 400))]
    number = r.randint(10_000, 8_000_000)
    for x in sorted(loans, key=lambda x: x.date):
        x.id = number = number + r.randint(1, 60)
    return sorted(loans, key=lambda x: x.id)
