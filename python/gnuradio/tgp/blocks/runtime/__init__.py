"""What the blocks share: scheduling, framing, tags, messages and lifetime."""
