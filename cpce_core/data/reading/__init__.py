"""From the bytes of a file to labelled tables: sources, then a grid of cells, then its layout."""
