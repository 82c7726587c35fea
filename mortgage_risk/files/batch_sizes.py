"""How much of a file is held at a time. Only mixed encodings make a result depend on these."""

BLOCK_BYTES = 24 << 20  # of a file, held in memory and parsed together
BATCH_ROWS = 500_000  # the same, for a table that is not text
PIECE_BYTES = 1 << 20  # unpacked or scanned in one step, so as to stay in the processor's cache
