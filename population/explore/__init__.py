"""The live explorer: a page that runs a model again whenever a control moves. Not public."""
