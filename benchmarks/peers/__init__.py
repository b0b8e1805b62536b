"""Other codes, on the same problems. They are needed here only."""
