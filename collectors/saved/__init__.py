"""Files as people really have them. `text` and `options` load no NumPy; the readers of data do."""
