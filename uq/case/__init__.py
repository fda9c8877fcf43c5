"""A case: its inputs, models and limit states, checked as a whole."""
