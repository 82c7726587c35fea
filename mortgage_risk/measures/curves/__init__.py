"""What happened to loans, by their monthly histories: curves by age, and roll rates."""
