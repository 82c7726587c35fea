"""From the records in the files to complete, weighted loans."""
