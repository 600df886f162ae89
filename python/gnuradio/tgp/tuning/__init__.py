"""The live tuner: it picks a pulse from a table while the link runs."""
