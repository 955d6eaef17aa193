"""What each video shows: a rung for each second, and the stalls between them."""
