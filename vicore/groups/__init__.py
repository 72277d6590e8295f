"""Group effects: levels under a ridge whose strength the rows choose, with the largest group eliminated."""
