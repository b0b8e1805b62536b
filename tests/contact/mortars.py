"""The geometry of a deck's deformable contact, without a solver."""

from toolkit import prepare

from hhosolve.mechanics.contact.mortar import MortarPairing


def mortar_at_rest(deck, mesh=None):
    equilibrium = prepare(deck, mesh)[1].equilibrium()
    (pairing,) = (term.pairing for term in equilibrium.terms if isinstance(getattr(term, "pairing", 0), MortarPairing))
    return equilibrium, pairing, equilibrium.state(0.0, equilibrium.space.zeros())
