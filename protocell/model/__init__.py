"""Models: their parts, how their files are read, and how they are turned into expressions."""
