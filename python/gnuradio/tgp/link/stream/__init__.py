"""The stages of a stream of frames: pilots, a channel estimate for any of them, and detectors."""
