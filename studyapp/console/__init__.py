"""The operator's console. `models` knows no Qt; `pages` and `widgets` only show it."""
