"""Restarts of a service that also takes checkpoints (Zheng, Okamura and Dohi, 2021)."""
