"""The solid's own term: laws at quadrature points, their histories, and the stabilisation."""
