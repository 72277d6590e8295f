"""The way of an observed row: `routes` reads it, `learning` updates the model, `committer` stores both."""
