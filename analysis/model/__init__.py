"""What predicts: the model, its filter, its use online, and its properties."""
