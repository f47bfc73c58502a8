"""From a recipe to stored results: plan, compute, store, verify; and the list of methods."""
