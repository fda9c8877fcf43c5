"""Drawings of boxes and lines: fault trees, block diagrams and flows."""
