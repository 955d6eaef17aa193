"""The monitor, the window, and drawing in it."""
