"""What the report says, a section or a part of one in each module."""
