"""What the subject sees and does: the screens, the slider and the session."""
