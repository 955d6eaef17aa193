"""Where decoded frames wait."""
