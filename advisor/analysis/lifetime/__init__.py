"""Advice from recorded lives, for crashes that no index foretells."""
