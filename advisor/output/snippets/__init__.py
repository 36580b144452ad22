"""Advice as the settings that other tools take, for those who want no daemon."""
