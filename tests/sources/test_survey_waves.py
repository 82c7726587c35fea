"""Files of the Survey of Consumer Finances that give no share of demand."""

import pytest
from made_up import CASES, findings
from noticed import noticed

from mortgage_risk.vocabulary.notices import Severity

EXTRACT = (CASES / "rscfp1992.csv").read_text()


@pytest.mark.parametrize(
    ("name", "mapping", "code", "wave"),
    [
        ("rscfp1992.csv", None, "early_wave", 1992),
        ("survey.csv", "[survey]\nyear = 1992\ndollar_year = 2019", "early_wave", 1992),
        ("SCFP1989.csv", None, "early_wave", 1989),
        ("survey.csv", None, "question_not_asked", None),
        ("SCFP2007.csv", None, "question_not_asked", None),
    ],
)
def test_an_extract_that_does_not_show_who_applied(tmp_path, name, mapping, code, wave):
    (found,) = findings(tmp_path, EXTRACT, name, mapping)
    assert (found.reading.layout, found.reading.tables) == ("scf_summary", {})
    assert noticed(found)[code].get("wave") == wave


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("SCFP2007.csv", EXTRACT.replace("HOUSECL", "OTHER"), "survey_lacks_columns"),
        ("p22i6.csv", "Y1,X14,X42001\n11,40,900\n", "full_survey_file"),
        ("p92_rw1.csv", "Y1,WT1B1,MM1\n11,900,1\n", "early_wave"),
        ("cut.csv", "WGT,NETWORTH\n900,5\n", "closest_layout"),
    ],
)
def test_other_files_of_the_survey_are_named(tmp_path, name, text, code):
    (found,) = findings(tmp_path, text, name)
    assert not found.reading.tables
    assert [(one.code, one.severity) for one in found.notices] == [(code, Severity.UNUSED)]
