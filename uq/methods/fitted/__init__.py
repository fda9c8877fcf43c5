"""Surrogates fitted once to a given set of calls, and the probabilities that they give."""
