"""From what a user has to the parameters of air format 2, and the files that store them."""
