"""What the commands print. Free of NumPy; rich is imported only where it is used."""
