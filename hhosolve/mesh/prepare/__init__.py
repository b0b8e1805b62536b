"""From the elements of a file or a mesher to a sound `Mesh`."""
