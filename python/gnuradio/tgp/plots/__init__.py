"""Figures. Each function draws from plain data and touches no screen."""
