"""Solving a system without its cut-off, on the eigenstates that matter."""
