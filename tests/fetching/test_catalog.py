"""The addresses, as the publishers' pages and others' working code give them."""

from datetime import date

import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.fetching.catalog import downloads

TODAY = date(2026, 12, 1)


@pytest.mark.parametrize(
    ("source", "years", "url"),
    [
        ("house-prices", [], "www.fhfa.gov/hpi/download/annual/hpi_at_state.xlsx"),
        ("house-prices", [], "www.fhfa.gov/hpi/download/annual/hpi_at_cbsa.xlsx"),
        (
            "nmdb",
            [],
            "www.fhfa.gov/document/d/nmdb/"
            "nmdb-new-mortgage-statistics-national-census-areas-quarterly.zip",
        ),
        ("unemployment", [], "www.bls.gov/web/laus/ststdsadata.zip"),
        (
            "hmda-lenders",
            [2023],
            "files.ffiec.cfpb.gov/static-data/snapshot/2023/2023_public_ts_csv.zip",
        ),
        ("scf", [1995], "www.federalreserve.gov/econres/files/scfp1995excel.zip"),
        ("scf", [2025], "www.federalreserve.gov/econres/files/scfp2025excel.zip"),
        (
            "hmda",
            [2017],
            "files.consumerfinance.gov/hmda-historic-loan-data/hmda_2017_vt_all-records_labels.zip",
        ),
    ],
)
def test_an_address(source, years, url):
    assert f"https://{url}" in [one.url for one in downloads(source, years, ["VT"], TODAY)]


@pytest.mark.parametrize(("today", "last"), [(date(2026, 10, 1), 2022), (date(2026, 11, 1), 2025)])
def test_every_wave_that_is_due_is_fetched(today, last):
    names = [one.name for one in downloads("scf", [], [], today)]
    assert names == [f"scfp{wave}excel.zip" for wave in range(1995, last + 1, 3)]


def test_a_wave_can_be_asked_for_in_the_month_that_it_comes_out():
    (wave,) = downloads("scf", [2025], [], date(2026, 10, 10))
    assert "2025 survey is not out yet" in wave.advice_by_status[404]


def test_a_file_whose_terms_need_a_person_is_not_fetched():
    with pytest.raises(InputError, match=r"accept FHFA's terms.*fhfa\.gov/data/nsmo/puf"):
        downloads("NSMO", [], [], TODAY)


def test_a_year_without_a_wave_is_reported(monkeypatch):
    warnings = []
    monkeypatch.setattr("mortgage_risk.fetching.catalog.log.warning", warnings.append)
    assert [one.name for one in downloads("scf", [2007, 2023], [], TODAY)] == ["scfp2007excel.zip"]
    assert warnings[0].startswith("No survey is fetched for 2023.")
