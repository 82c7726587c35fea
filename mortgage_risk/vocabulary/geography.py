"""States, and the metro divisions that loan files give in place of the largest metros."""

import re

_STATES = """
AL 01 Alabama; AK 02 Alaska; AZ 04 Arizona; AR 05 Arkansas; CA 06 California; CO 08 Colorado;
CT 09 Connecticut; DE 10 Delaware; DC 11 District of Columbia; FL 12 Florida; GA 13 Georgia;
HI 15 Hawaii; ID 16 Idaho; IL 17 Illinois; IN 18 Indiana; IA 19 Iowa; KS 20 Kansas;
KY 21 Kentucky; LA 22 Louisiana; ME 23 Maine; MD 24 Maryland; MA 25 Massachusetts;
MI 26 Michigan; MN 27 Minnesota; MS 28 Mississippi; MO 29 Missouri; MT 30 Montana;
NE 31 Nebraska; NV 32 Nevada; NH 33 New Hampshire; NJ 34 New Jersey; NM 35 New Mexico;
NY 36 New York; NC 37 North Carolina; ND 38 North Dakota; OH 39 Ohio; OK 40 Oklahoma;
OR 41 Oregon; PA 42 Pennsylvania; RI 44 Rhode Island; SC 45 South Carolina; SD 46 South Dakota;
TN 47 Tennessee; TX 48 Texas; UT 49 Utah; VT 50 Vermont; VA 51 Virginia; WA 53 Washington;
WV 54 West Virginia; WI 55 Wisconsin; WY 56 Wyoming
"""
_TERRITORIES = """
AS 60 American Samoa; GU 66 Guam; MP 69 Northern Mariana Islands; PR 72 Puerto Rico;
VI 78 Virgin Islands
"""


def _listed(text: str) -> dict[str, tuple[str, str]]:
    entries = (entry.strip().split(" ", 2) for entry in text.split(";"))
    return {code: (fips, name) for code, fips, name in entries}


# Postal code -> (FIPS code, name). The measures cover STATES: the 50 and DC.
STATES = _listed(_STATES)
TERRITORIES = _listed(_TERRITORIES)

# Residents in 2010, to the nearest 100,000: enough to tell a market from a sample.
_HUNDRED_THOUSANDS = """
AL 48 AK 7 AZ 64 AR 29 CA 373 CO 50 CT 36 DE 9 DC 6 FL 188 GA 97 HI 14 ID 16 IL 128 IN 65 IA 30
KS 29 KY 43 LA 45 ME 13 MD 58 MA 65 MI 99 MN 53 MS 30 MO 60 MT 10 NE 18 NV 27 NH 13 NJ 88 NM 21
NY 194 NC 95 ND 7 OH 115 OK 38 OR 38 PA 127 RI 11 SC 46 SD 8 TN 63 TX 251 UT 28 VT 6 VA 80 WA 67
WV 19 WI 57 WY 6
"""
POPULATION = {code: 100_000 * int(n) for code, n in re.findall(r"(\w\w) (\d+)", _HUNDRED_THOUSANDS)}

# The regions of the Bureau of Economic Analysis.
_REGIONS = {
    "new_england": "CT ME MA NH RI VT",
    "mideast": "DE DC MD NJ NY PA",
    "great_lakes": "IL IN MI OH WI",
    "plains": "IA KS MN MO NE ND SD",
    "southeast": "AL AR FL GA KY LA MS NC SC TN VA WV",
    "southwest": "AZ NM OK TX",
    "rocky_mountain": "CO ID MT UT WY",
    "far_west": "AK CA HI NV OR WA",
}
REGION_OF_STATE = {state: name for name, states in _REGIONS.items() for state in states.split()}

# The divisions of OMB's delineations from 2003 to 2023, under today's CBSA codes. A delineation
# file in the data folder adds to these.
_DIVISIONS = {
    "12060": "12054 31924",
    "14460": "14454 14484 15764 37764 40484",
    "16980": "16974 16984 20994 23844 29404 29414",
    "19100": "19124 23104",
    "19820": "19804 47644 47664",
    "31080": "11244 31084 42044",
    "33100": "22744 33124 48424",
    "35620": "20524 20764 29484 35004 35084 35154 35614 35644",
    "37980": "15804 33874 37964 48864",
    "41860": "36084 41884 42034",
    "42660": "21794 42644 45104",
    "45300": "41304 45294",
    "47900": "11694 13644 23224 43524 47764 47894",
}
CBSA_OF_DIVISION = {
    division: cbsa for cbsa, divisions in _DIVISIONS.items() for division in divisions.split()
}

# Large metros whose code has changed. Two delineation files in the data folder reveal the rest.
RENAMED_CBSAS = {"31100": "31080", "17460": "17410", "19380": "19430"}

# Of the nation and the states. Metro areas' names are in the table `metro_names`.
AREA_NAMES = {"US": "United States", **{code: name for code, (_, name) in STATES.items()}}
