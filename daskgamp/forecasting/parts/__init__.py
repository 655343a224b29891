"""A total from its parts: `weights` reads them, `links` does the agencies' sums, and `total` forecasts."""
