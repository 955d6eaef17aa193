"""From ratings to TVSQ, and how far to trust the subjects."""
