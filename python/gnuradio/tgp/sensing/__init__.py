"""Cross-ambiguity, the delay/Doppler estimator and its Cramér-Rao bound."""
