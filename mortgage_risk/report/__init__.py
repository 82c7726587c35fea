"""`report.html`: one page, which works offline, drawn from the published tables."""
