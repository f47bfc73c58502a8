"""Methods that choose the units, channels and times that others analyse."""
