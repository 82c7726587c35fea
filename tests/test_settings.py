import ast
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from made_up import write

from mortgage_risk.config.run_settings import load_settings, recorded_settings
from mortgage_risk.errors import InputError
from mortgage_risk.vocabulary.quarters import between, spans


def load(tmp_path, content):
    return load_settings(write(tmp_path / "settings.toml", content))


def test_defaults_without_a_file(tmp_path):
    settings = load_settings(tmp_path / "settings.toml")
    assert (settings.imputation.imputations, settings.shock.trend_end_year) == (5, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding(tmp_path, encoding):
    text = "# café\r\n[shock]\r\ntrend_end_year = 2018\r\n"
    assert load(tmp_path, text.encode(encoding)).shock.trend_end_year == 2018


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[imputation]\nimputatons = 3", "Did you mean 'imputations'"),
        ("[shocks]\nmin_loss = 0.1", "Did you mean 'shock'"),
        ("trend_end_year = 2018", r"belongs under \[shock\]"),
        ("[imputation]\nimputations = 0", "imputation.imputations = 0"),
        ('[imputation]\nimputations = "five"', "valid integer"),
        ("[stressed_default]\ndti_buckets = [40, 30]", "each larger than the last"),
        ("[imputation\n", "line 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"settings.toml.*{message}"):
        load(tmp_path, text)


def test_ranges_of_quarters():
    assert between("2006q4", "2007-Q2") == ["2006Q4", "2007Q1", "2007Q2"]
    assert spans(["2007Q1", "2006Q4", "2020Q1"]) == "2006Q4-2007Q1, 2020Q1"


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("2007", None, "not a quarter"),
        ("2008Q1", "2007Q1", "comes after"),
        ("1980Q1", None, "outside"),
    ],
)
def test_a_bad_range_is_refused(first, last, message):
    with pytest.raises(InputError, match=message):
        between(first, last)


def test_threads_that_read_recorded_settings_take_turns_at_pythons_parser(monkeypatch):
    parsing, at_once, literal_eval = [], [], ast.literal_eval

    def slowly(text):
        parsing.append(text)
        time.sleep(0.01)
        at_once.append(len(parsing))
        parsing.pop()
        return literal_eval(text)

    monkeypatch.setattr(ast, "literal_eval", slowly)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(recorded_settings, [[("hcai.stressed_weight", "0.5")]] * 4, "abcd"))
    assert ({one.hcai.stressed_weight for one in found}, at_once) == ({0.5}, [1] * 4)
