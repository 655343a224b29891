"""One `Document` for each kind of result, and a writer for each format."""
