"""From bytes to rows: archives, encodings, delimiters, cells and dates. It knows no mortgage."""
