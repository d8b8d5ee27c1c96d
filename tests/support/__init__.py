"""Real parts and small builders that tests share."""
