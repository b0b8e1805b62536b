"""The parts of a run between its problem and its files: the solver's set-up, checkpoints, summaries and advice."""
