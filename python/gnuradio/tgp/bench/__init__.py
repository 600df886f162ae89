"""Speed, beside the stock blocks that do the like."""
