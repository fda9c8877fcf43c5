"""One module for each method, with a function of its name: (problem, options, rng) -> Findings."""
