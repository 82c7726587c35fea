"""One module or folder for each paper. Frames go in and frames come out: there is no I/O here."""
