"""One module per method, and the runner that applies a recipe to a file."""
