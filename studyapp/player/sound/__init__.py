"""Sound that follows the picture."""
