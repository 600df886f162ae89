"""Removes interference before a receiver of either air format reads the samples."""
