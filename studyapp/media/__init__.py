"""The one way in for video: `probe` describes or refuses a file, and `decode` gives its frames."""
