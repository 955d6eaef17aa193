"""`simulate`: players on network traces, with no video."""
