"""Judging a model: its accuracy, cross-validation, baselines and intervals."""
