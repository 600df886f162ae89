"""Paths, profiles and the emulation of doubly dispersive channels."""
