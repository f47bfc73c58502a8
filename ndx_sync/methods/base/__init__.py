"""What a method is, and what all families share."""
