"""Finding the frames of a `FrameFormat` in any stream of samples. They have no preamble."""
