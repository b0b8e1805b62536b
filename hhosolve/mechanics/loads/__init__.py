"""The terms of supports, loads, cavities and fluids."""
