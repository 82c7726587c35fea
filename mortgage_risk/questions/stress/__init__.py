"""`stress`: the dollars that a book or the market would lose, under some scenarios."""
