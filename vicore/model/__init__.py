"""What callers hold: the model, the functions that make one, its summary and its stored forms."""
