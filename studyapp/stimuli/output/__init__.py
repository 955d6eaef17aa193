"""What a build leaves: the joined videos, their manifest, their descriptions and a plot."""
