"""One name and one type for each firm that sells or services loans."""
