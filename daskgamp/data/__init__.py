"""Reading panels, transforms, outliers and principal components."""
