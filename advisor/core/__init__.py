"""The few types that every layer shares, and their wording. Nothing here loads NumPy."""
