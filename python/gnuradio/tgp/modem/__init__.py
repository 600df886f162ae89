"""Bytes to samples and back, with no GNU Radio. Each air format has a subfolder."""
