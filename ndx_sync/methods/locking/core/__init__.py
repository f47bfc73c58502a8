"""What the methods that relate spikes to fields share."""
