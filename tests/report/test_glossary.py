import pytest

from mortgage_risk.report.glossary import Speller
from mortgage_risk.report.wording import period_in_words, quarters_in_words
from mortgage_risk.vocabulary.phrases import years_in_words


def test_an_abbreviation_is_spelled_out_once():
    speller = Speller()
    assert speller.spelled_out("HMDA's records of FHA loans and FHA banks") == (
        "Home Mortgage Disclosure Act (HMDA) records of Federal Housing Administration (FHA) loans "
        "and FHA banks"
    )
    assert speller.spelled_out("The Index (HCAI) of FHA loans") == "The Index (HCAI) of FHA loans"
    assert speller.key_to(["HCAI", "FHA", "Mean DTI"]) == "DTI stands for debt-to-income ratio."


@pytest.mark.parametrize(
    ("text", "is_the_department"),
    [
        ("VA loans", True),
        ("Government (FHA, VA and rural)", True),
        ("The nation without VA and private-label loans", True),
        ("FHA loans in VA", False),
        ("Rural loans in MD and VA and portfolio loans", False),
        ("Records of the nation without VA, WV", False),
    ],
)
def test_virginia_is_not_taken_for_veterans_affairs(text, is_the_department):
    assert ("Veterans" in Speller().spelled_out(text)) == is_the_department


def test_periods_in_words():
    assert list(map(period_in_words, ("2022", "2022Q4", "2022Q1+Q2", "2022Q1+Q3"))) == [
        "2022",
        "October to December 2022",
        "January to June 2022",
        "the first and third quarters of 2022",
    ]
    assert years_in_words([1999, 2000, 2004, 2005, 2010]) == "1999-2000, 2004-05 and 2010"
    assert quarters_in_words({"2006Q4", "2007Q1"}) == "between October 2006 and March 2007"
    assert quarters_in_words({"2006Q4", "2007Q2"}).endswith("June 2007, with gaps")
