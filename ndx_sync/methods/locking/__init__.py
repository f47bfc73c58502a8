"""Methods that relate spikes to fields."""
