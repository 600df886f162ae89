"""Sweeps over pulses, Pareto fronts and the search for the best pulse."""
