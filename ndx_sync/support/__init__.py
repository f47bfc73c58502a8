"""Small tools that every layer uses. Not public."""
