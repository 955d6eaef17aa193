"""What a study is and what was recorded: the plan, the presentation order and the SQLite store."""
