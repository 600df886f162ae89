"""The radar: cross-ambiguity, estimation and its bound, detection, calibration and tracking."""
