"""The rival: a coded CP-OFDM link of the 5G kind, which picks its best settings."""
