"""Methods on units alone: their classes and rates."""
