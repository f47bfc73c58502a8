"""What the methods that classify cells share."""
