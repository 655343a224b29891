"""What an origin knows, and nothing later: its data, its targets and their regressions."""
