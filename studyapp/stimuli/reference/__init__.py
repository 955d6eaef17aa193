"""From a session's clips to its lossless reference and its sound."""
