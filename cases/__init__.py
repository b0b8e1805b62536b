"""The decks that `hhosolve init` copies."""
