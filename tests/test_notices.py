import json
import pickle

import pytest

from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, NoticeKind, Severity, notice_rows

UNREAD = NoticeKind("unread", Severity.WARNING, "{columns} in {rows:,}.", ALL_FROM_LOANS)


@pytest.mark.parametrize(
    ("template", "value", "expected"),
    [
        ("{x:,} {x:loan was|loans were}", 1, "1 loan was"),
        ("{x:,} {x:loan was|loans were}", 1200, "1,200 loans were"),
        ("{x:and} {x:is|are}", ["a"], "a is"),
        ("{x:or} {x:is|are}", ["c", "a", "b"], "c, a or b are"),
        ("{x}", {"c", "a", "b"}, "a, b, c"),
        ("{x:spans}", [2007, 2001, 2002, 2003], "2001-03 and 2007"),
        ("{x:and}", ["a"], "a"),
        ("{x:and}", [], "none"),
        ("{x:few}", list("abcdefgh"), "a, b, c, d, e, f and 2 more"),
        ("{x:few 7}", list("abcdefgh"), "a, b, c, d, e, f, g and 1 more"),
        ("{x:spans}", ["2001Q4", "2002Q1"], "2001Q4-2002Q1"),
        ("{x}", "{x.__class__} a|b {", "{x.__class__} a|b {"),
    ],
)
def test_a_notice_is_worded_from_its_template(template, value, expected):
    assert NoticeKind("code", Severity.NOTE, template)(x=value).text == expected


def test_a_notice_is_a_value():
    notice = UNREAD(columns=["DTI", "LTV"], rows=3)
    assert {notice, pickle.loads(pickle.dumps(notice))} == {UNREAD(rows=3, columns=("DTI", "LTV"))}


def test_a_row_holds_the_facts_of_a_notice():
    (row,) = notice_rows([UNREAD(columns=['"DTI"'], rows=3)]).to_dicts()
    assert (row["code"], row["severity"], row["figures"]) == ("unread", "warning", ["loans"])
    assert json.loads(row["values"]) == {"columns": ['"DTI"'], "rows": 3}


def test_codes_stay_codes_in_the_values_and_are_words_in_the_text():
    words = {"counts": "{1:,} from {0}".format, "channel": {"gse": "the Enterprises"}.get}
    kind = NoticeKind("code", Severity.NOTE, "{counts:and}, of {channel}.", item_words=words)
    notice = pickle.loads(pickle.dumps(kind(counts=[("{a}", 1000), ("b", 2)], channel="gse")))
    assert notice.text == "1,000 from {a} and 2 from b, of the Enterprises."
    assert (notice["counts"], notice["channel"]) == ((("{a}", 1000), ("b", 2)), "gse")
