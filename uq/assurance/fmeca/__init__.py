"""Failure modes, effects and criticality analysis, after MIL-STD-1629A."""
