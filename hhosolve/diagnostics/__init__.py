"""What the user is warned of: checks on a mesh and on converged states, and advice when a run stops."""
