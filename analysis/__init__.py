"""Numbers only: quality metrics, preprocessing, the model, fitting and evaluation."""
