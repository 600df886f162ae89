"""Monte Carlo trials, curves, confidence intervals, and the workers that run them."""
