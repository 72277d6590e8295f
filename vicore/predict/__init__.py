"""What a model says of rows: means, intervals, effects and scores."""
