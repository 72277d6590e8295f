"""A model as an immutable value. It holds sums, and no rows."""
