"""Fitting to a dataset, the model file, and predicting from a table."""
