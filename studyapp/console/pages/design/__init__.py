"""The Design screen: `page` holds its tabs, and each tab has a module and one for its forms."""
