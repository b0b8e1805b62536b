"""The equilibrium as a sum of terms. The framework stands here, and the terms in the packages below."""
