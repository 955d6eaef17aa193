"""The screens of the console, and their dialogs."""
