"""`what-if`: whom a lending rule shuts out or lets in, and the risk that remains.

A `credit_box` is the rule. `box_sums` applies it to the groups of a slice, and `effects` makes
their figures. `loosening` borrows the loans that a looser rule would admit, and `book_file` gives
a spreadsheet the tables that a run would. `answering` puts the rows together.
"""
