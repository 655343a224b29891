"""From a file as people save it to dated numbers: bytes, then a grid of cells, then its layout."""
