"""Ratings to and from other tools."""
