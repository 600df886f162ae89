"""Constellations, soft bits and error-correcting codes."""
