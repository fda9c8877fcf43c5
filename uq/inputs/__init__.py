"""Distributions, correlation and designs: standard normal space to physical values."""
