"""The expression language: parsing, printing, slopes and bounds. It knows nothing of cells."""
