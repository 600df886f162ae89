"""Paths and power delay profiles from CSV and JSON, as people and their tools save them."""
