"""Paper-size runs and timings. Each command rewrites the tables of its page in docs/."""
