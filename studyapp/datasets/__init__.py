"""What the analysis works on: TVSQ and its inputs, from a study or a table."""
