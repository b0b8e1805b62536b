"""Newton's method, and a stepper that yields converged states."""
