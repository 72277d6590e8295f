"""From a source of rows to a state, with the strengths and the theta that the rows choose."""
