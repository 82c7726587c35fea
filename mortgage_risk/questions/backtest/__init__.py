"""`backtest`: each model's predictions beside what happened.

`tested_loans` finds the loans and their outcomes, `predictions` and `challenger` give each model's
chance for each loan, `life_assumptions` words what the life model assumed, and `testing` sums them
up by group.
"""
