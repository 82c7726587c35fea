"""What a figure may claim. The papers had the whole market, and users have pieces of it.

docs/evidence.md numbers the rules. Each is written once, here, and every measure applies it.

| Rule | Module |
|---|---|
| 1. A figure has a scope | `scope`, from `populations`, `period_scopes` and `table_fits` |
| 2. A source stands for something | `cohorts` |
| 3. One figure, one scale | `scales`, `period_claims`, `outstanding_loans` |
| 4. Outcomes count by cohort | `cohorts` |
| 5. Donors are near | `period_scopes`, from the windows that the imputation chose |
| 6. Enough loans | `figures` |
| 7. A model stays inside its data | `fitted_ranges`, `outstanding_loans` |
| 8. Withheld is not absent | `figures` |
"""
