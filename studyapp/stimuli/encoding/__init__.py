"""Encoding and scoring the pieces that videos are joined from, here or on a cluster."""
