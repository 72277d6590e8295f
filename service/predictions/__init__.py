"""Predictions, as JSON or as a table."""
