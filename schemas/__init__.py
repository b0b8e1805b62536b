"""The JSON Schema of a deck, for editors."""
