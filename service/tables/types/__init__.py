"""The last stage: cells are classified, each column's type is chosen on their tally, and it is converted."""
