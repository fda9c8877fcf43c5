"""The tuning constants of the loop, each with its reason."""

# The experimental design

SPARE_POINTS = 3
"""The first design has this many more points than inputs: a plane, and something to check it by."""
MOST_ADOPTED = 120
"""Of more stored calls than this only the most telling are fitted, since a fit's cost is cubic."""
NUDGE = 0.02
"""How far from a failed call its retry is, in standard deviations: too near to leave a region."""

# The surrogate

TUNING_STEPS = 10
"""L-BFGS steps after each call. Hyperparameters move little, and the steps add up over a run."""
RECONSIDER = 1.2
"""The growth of the design at which other pieces are tried, which costs some twenty plain fits."""
RECORD = 8
"""The fewest recent prediction errors that scale σ; later, a fifth of all the calls."""
UNTESTED = 4.0
"""Until it has that many, a fit counts as having missed once by so many σ, as young fits do."""
LEAST_WIDENING = 1.0
"""A run of lucky predictions may narrow σ no further than this."""
WORST_MISS = 6.0
"""One error counts for at most so many σ, since a newly found mode says little of the others."""
COMMON_ERROR = 1.0
"""The mean of m errors is known to σ/√m and no better, whatever the kernel claims. This share of
that variance is added to all points alike."""
IN_VIEW = 0.7
"""A call for one piece goes where that piece would govern even if it lay so many σ farther back."""
MOST_OWN_FITS = 8
"""The elements of an array that get a fit of their own once they govern. The rest share one."""

# The estimate and its bounds

REACH = 4.0
"""A sign that is so many σ from changing is taken as known."""
NEGLIGIBLE = 1e-12
"""A pf below this is given as a bound, since no probe goes farther out."""
POPULATION = 1500
"""Importance points in a step: enough to rank candidates and to judge the interval's width."""
PATHS, PATH_POINTS = 200, 250
"""Posterior sample paths in a step, and the points they are drawn at. The verdict triples both."""
SAMPLING_SHARE = 0.2
"""Of the tolerance, for sampling error. In quadrature it takes 2 % from the surrogate's share."""

# Validation

ROUGH = 1.0
"""The relative half-width at which pf is known well enough to say how far out probes must go."""
MATTERS = 0.2
"""Probes look for a mode that holds this share of pf, or twice the tolerance if that is less."""
OVERSHOOT = 1.25
"""A probe's inputs lie this far beyond such a mode's β, so that each alone would reach it."""
PROBE_WORTH = 0.5
"""A probe that adds 1 % to the calls must rule out this many per cent of all suspected modes."""
TIGHTENED = 3.0
"""So many times less once a probe has dipped or a kink is found, as inspection tightens after a
defect: a margin that has hidden one thing may hide another."""
ARRAY_TRUST = 4.0
"""So many times more where the model returns its modes as an array, since fewer can hide."""
CHUNK = 4
"""Probes in a round. What they find changes pf, and with it how far out the next must go."""
ANTIPODE = 2.5
"""The probe opposite the known modes lies so many times a suspect's β out, or as near as
`OVERSHOOT` allows."""
MOST_CURVATURE = 0.3
"""Of a suspected mode. At β = 4 that takes a third off its probability, and hides it from afar."""
DIP = 0.65
"""A probe whose margin is under this share of the prediction may have met another mode."""
DIP_SLACK = 0.11
"""For each input and 8 more, the dip in scatters that plain extrapolation may account for.
A probe that failed is allowed half of it."""
MOST_DESCENTS = 5
"""Probes that are followed inwards. Each costs a call for every input."""
CROSS_SECANTS = ((2, 4.85), (6, 2.61))
"""After so many secants across a known mode's normal, the t-ratio above which the slope along it is
no chance. A descent that stops there saves most of its calls."""
SAME_MODE = 0.68
"""The cosine between two gradients above which they belong to one mode."""
MOST_FALSE_ALARMS = 5
"""After so many dips that a known mode explained, only probes that fail are followed."""

# Giving up

MOST_CALLS = 450
"""With two more for each input, the calls after which counting does better than further fits."""
LEAST_CORRECTION = 150
"""Meta-importance sampling needs about so many calls, so with fewer left learning goes on."""
