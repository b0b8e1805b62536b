"""The deck: YAML to typed, frozen records."""

from hhosolve.deck.loading import Case, load_deck, load_geometry
from hhosolve.deck.model import Deck, GeometryDeck

__all__ = ["Case", "Deck", "GeometryDeck", "load_deck", "load_geometry"]
