"""A formula's text as a tree, and that tree as a list of terms."""
