"""Learning from a stream: a pure function from a model and rows to a newer model."""
