"""Inverse links. `base` is their interface, and `catalogue` lists them."""
