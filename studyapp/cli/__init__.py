"""The command line. It parses, calls and prints; heavy libraries are imported inside each command."""
