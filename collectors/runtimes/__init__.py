"""The limits that a language runtime sets itself, read from outside the process."""
