"""Sparse matrices, and the back ends that solve them behind one interface: `solver.LinearSolver`."""
