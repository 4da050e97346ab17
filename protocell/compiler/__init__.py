"""Generates the source and tables of a model's step, and compiles them to cached machine code."""
