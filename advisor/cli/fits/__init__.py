"""What `advisor fit` finds in a file, as figures, sentences and charts."""
