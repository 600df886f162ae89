"""Air format 1: one frame per burst. docs/air-format.md specifies it."""
