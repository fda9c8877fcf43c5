"""Methods and surrogates beside Monte Carlo: once, over many seeds, or over many budgets."""
