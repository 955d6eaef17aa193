"""When each frame reaches the screen."""
