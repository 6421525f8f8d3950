"""What is done to a series before a model sees it, and undone in its forecasts."""
