"""The paper's study, and its claims beside our results."""
