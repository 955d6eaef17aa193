"""Rate adaptation: choosing the rung of each segment as a stream plays."""
