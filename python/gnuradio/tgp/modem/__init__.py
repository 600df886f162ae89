"""Bytes to bursts and back, with no GNU Radio. docs/air-format.md states the format."""
