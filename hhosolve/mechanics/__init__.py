"""The terms of the equilibrium (solid, loads, supports), and what is measured on a state."""
