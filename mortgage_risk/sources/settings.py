"""The settings of reading files."""

from mortgage_risk.config.sections import OURS, Section, setting


class ReadingSettings(Section):
    heading = "reading"
    bears_on = "loans denials"

    max_bad_row_share: float = setting(
        0.01,
        "Largest share of a publisher's loan or HMDA file that is set aside as damaged.",
        OURS,
        ge=0,
        lt=1,
    )
    max_bad_rows: int = setting(
        1000,
        "Most rows of such a file that are set aside, however large it is.",
        "Our choice. HMDA's register of 1990 has 23 short rows in 6.7 million",
        ge=0,
    )
