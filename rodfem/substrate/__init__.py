"""Stiffness fields: analytic, measured, or a function of the user."""
