"""From a model to the source and tables of its step, and from source to cached machine code."""
