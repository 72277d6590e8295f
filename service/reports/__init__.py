"""The pages for people: a model's report, and the list of models."""
