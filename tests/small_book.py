"""The book that the `small_book` fixture has built, for the tests that need any whole folder."""

from made_up import ANY_SIZE, FEW_TREES, random_tape

BOOK = random_tape(years=(2006, 2007, 2010))
QUICK = ANY_SIZE + FEW_TREES + "[imputation]\nimputations = 2\niterations = 2\n[run]\nworkers = 1\n"
