"""Mesh files. Each format has a module, which is imported when a file needs it."""
