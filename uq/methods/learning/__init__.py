"""The parts of active learning: surrogate, integration, choice of points, audit and correction."""
