"""How any package speaks to the user: progress, warnings, and the wording of counts and lists."""
