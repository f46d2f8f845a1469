"""Axon durotaxis: a morphoelastic rod in FEniCSx, beside its tip-growth approximation."""

__version__ = "0.1.0"
