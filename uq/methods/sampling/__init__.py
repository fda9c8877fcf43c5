"""Rare-event tools for any vectorised function of standard normal points. Failure is margin ≤ 0."""
