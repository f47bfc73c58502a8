"""What the HTML pages share: their frame, their charts, and the explorer that shows one thing's charts at a time."""
