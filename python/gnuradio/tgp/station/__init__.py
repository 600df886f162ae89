"""A two-way link on air format 2: acknowledgements, retransmission and rate control."""
