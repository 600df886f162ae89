"""Pulses, the lattice, the Zak transform and shaping."""
