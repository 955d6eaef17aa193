"""The station check: is this computer, and this study, fit to run?"""
