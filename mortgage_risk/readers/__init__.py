"""One module for each publisher: bytes in, a declared table out."""
