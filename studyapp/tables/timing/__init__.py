"""From a table's rows to whole seconds."""
