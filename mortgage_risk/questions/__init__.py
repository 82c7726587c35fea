"""What an analyst can ask after a run: a book's scores, why risk moved, and what-if."""
