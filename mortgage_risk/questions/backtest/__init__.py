"""`backtest`: each model's predictions beside what happened.

`tested_loans` finds the loans and their outcomes, `predictions` and `challenger` give each model's
chance for each loan, and `testing` sums them up by group.
"""
