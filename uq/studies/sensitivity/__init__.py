"""Sobol indices, Morris's screening and the slopes of pf."""
