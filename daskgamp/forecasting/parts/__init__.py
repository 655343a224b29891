"""A total from its parts: `weights` reads them, `links` chains them, and `aggregate` forecasts."""
