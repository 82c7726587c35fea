"""The closing summary of `run` and `demo`."""

from made_up import TAPE, build, random_tape
from surveyed import survey

from mortgage_risk.cli.run_summary import summary
from mortgage_risk.config.data_folder import DataFolder


def on_a_screen(published):
    """All but the two paths, which are as long as the folder's name."""
    *lines, _, _ = summary(DataFolder(published.root)).splitlines()
    assert len(lines) <= 21
    assert max(map(len, lines)) <= 80
    return " ".join(" ".join(lines).split())


def test_the_demos_has_each_figure_with_its_interval_and_scope(demo):
    text = on_a_screen(demo)
    rate, low, high = demo.one(
        "SELECT rate, rate_low, rate_high FROM stressed_default "
        "WHERE year = 2025 AND segment = 'market' AND purpose = 'purchase'"
    )
    assert text.startswith("SIMULATED")
    assert f"purchases 2025 {rate:.2%} {100 * low:.2f} to {high:.2%}" in text
    assert "[1] The nation" in text
    assert "would add most" not in text


def test_the_real_ones_names_one_file_to_add(real_market):
    text = on_a_screen(real_market)
    assert text.count("would add most") == 1
    assert "(NSMO) would add most" in text
    assert "omit 45% of 2000-07 purchase loans" in text
    assert "..." not in text


def test_after_the_survey_the_file_to_add_is_hmda(tmp_path):
    text = on_a_screen(build(tmp_path, {"nsmo.csv": survey(3000)}))
    assert "(HMDA) records would add most" in text
    assert "FHFA does not vouch" in text


def test_many_files_with_long_notes_still_fit_and_the_warning_stays(tmp_path):
    files = {f"note {n}.txt": "hello" for n in range(30)}
    files["z\x1b[2J.csv"] = random_tape(900).drop("dti").with_columns(back_end_dti=40)
    text = on_a_screen(build(tmp_path, files | {"book.csv": TAPE}))
    assert "z\\x1b[2J.csv: WARNING" in text
    assert "\x1b" not in text
    assert "31 files need a look" in text
