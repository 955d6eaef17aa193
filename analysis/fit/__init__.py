"""Fitting the model: the training set, the objective, the optimisers and the order."""
