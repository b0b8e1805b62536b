"""Geometric routines on plain arrays, which know no mesh."""
