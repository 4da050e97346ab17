"""One module for each command. All are imported at start-up, so none may import a heavy library."""
