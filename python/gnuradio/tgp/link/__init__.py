"""Effective channel, equaliser, capacity and error rates."""
