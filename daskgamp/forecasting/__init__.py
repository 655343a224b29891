"""From an origin to a predictive distribution, and its scores."""
