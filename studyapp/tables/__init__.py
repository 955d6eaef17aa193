"""Tables in and out: the one reader, the one writer, and what the ratings and TVSQ tables mean."""
