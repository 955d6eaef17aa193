"""Showing video on time: the window, the frame stores and the pacing."""
