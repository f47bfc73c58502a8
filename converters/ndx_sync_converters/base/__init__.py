"""What all the readers of one conversion share."""
