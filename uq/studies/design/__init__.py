"""Sizing a constant, or a variable's mean, for a target pf."""
