"""Changed settings, and the warnings of input files, travel with the figures that they bear on."""

import polars as pl
import pytest

from mortgage_risk.config.changed_settings import setting_notices
from mortgage_risk.config.discovery import modules_named
from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.sources import notices as of_files
from mortgage_risk.store.assumptions import assumptions
from mortgage_risk.store.provenance import NOTICES
from mortgage_risk.vocabulary.notices import notice_rows

MEASURES = {name for module in modules_named("coverage.py") for name in module.MEASURES}


def changed(**sections):
    settings = Settings().overridden(sections, "the test")
    return [settings.of(section) for section in RESULT_SECTIONS]


def travelling(rows):
    return assumptions(pl.concat([NOTICES.empty(), rows], how="diagonal"))


def test_every_setting_bears_on_measures_that_exist():
    for section in RESULT_SECTIONS:
        for key in section.model_fields:
            assert set(section.figures_of(key)) <= MEASURES, key


def test_a_default_written_out_and_a_setting_of_the_run_are_no_change():
    same = changed(shock={"min_loss": 0.05}, cleaning={"min_ltv": 25.0}, run={"workers": 3})
    assert setting_notices(same, {}).is_empty()


@pytest.mark.parametrize(
    ("sections", "moved", "unmoved"),
    [
        ({"shock": {"min_loss": 0.2}}, "house_price_shocks local_risk", "hcai denials scorecards"),
        ({"cleaning": {"max_cltv": 97}}, "hcai local_risk scorecards", "denials nsmo"),
        ({"hcai": {"stressed_weight": 0.9}}, "hcai hcai_estimated", "stressed_default"),
        ({"access": {"low_income": 20_000}}, "access access_nsmo", "denials hcai"),
    ],
)
def test_a_setting_bears_on_all_that_is_computed_from_its_measure(sections, moved, unmoved):
    (one,) = travelling(setting_notices(changed(**sections), {}))
    assert all(map(one.bears_on, moved.split()))
    assert not any(map(one.bears_on, unmoved.split()))


def test_the_warnings_of_used_files_travel_and_like_ones_share_a_sentence():
    warning = of_files.NO_ENDING_COLUMN()
    by_path = {
        "a.csv": [warning, of_files.CLTV_FOR_LTV()],
        "b.csv": [warning],
        "unused.csv": [of_files.HEADER_LACKS_FIELDS(fields=["dti"]), of_files.NO_TABLE()],
    }
    rows = (notice_rows(given).with_columns(path=pl.lit(path)) for path, given in by_path.items())
    (one,) = travelling(pl.concat(rows))
    assert one.text == f"a.csv and 1 more: {warning.text}"
    assert (one.bears_on("vintage_defaults"), one.bears_on("hcai")) == (True, False)
