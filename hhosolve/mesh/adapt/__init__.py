"""Refining a mesh where its error sits, and carrying fields over to it."""
