"""Air format 2: trains of overlapped frames with LDPC. docs/air-format-2.md specifies it."""
