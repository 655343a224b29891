"""Today's forecast: its paths, scenarios, news and outlook."""
