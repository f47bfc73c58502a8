"""The classes of the extension."""
