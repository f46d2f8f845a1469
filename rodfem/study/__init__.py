"""Ensembles over MPI, sweeps, and the comparison of the two models."""
