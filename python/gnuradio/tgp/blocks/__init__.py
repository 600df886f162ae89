"""GNU Radio blocks: scheduling, tags and messages around the plain classes."""
