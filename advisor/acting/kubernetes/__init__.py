"""Restart a pod by evicting it: the API client, the objects that it reads, and the guards on pods."""
