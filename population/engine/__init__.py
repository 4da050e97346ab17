"""Runs a population: lives are computed ahead in batches, and their ends applied in time order.

A cell has a slot in `ActiveCells` while it is simulated, and a record in `History` once it is born.
`EngineState` holds both.
"""
