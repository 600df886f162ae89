"""The `tgp` command."""
