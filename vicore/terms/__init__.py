"""The kinds of term, one file each. `kind` is their interface, and `catalogue` lists them."""
