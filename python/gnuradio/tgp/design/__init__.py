"""Sweeps over pulses, Pareto fronts, the search for the best pulse, and its tables."""
