"""What ships with studyapp and lies below all its packages: its files, and how any of them speaks to the user."""
