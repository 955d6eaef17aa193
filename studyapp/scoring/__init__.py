"""Scoring a video against its reference, second by second."""
