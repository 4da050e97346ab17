import pytest


@pytest.fixture
def cut_finely(monkeypatch):
    """Make waves, pieces and groups of founders so small that even a small tree has many."""
    for name, value in {
        "pieces.WAVE": 3,
        "pieces._FOUND_AT_ONCE": 2,
        "walking.SHORTEST_PIECE": 3e-4,
        "walking._USUAL_PIECE": 3e-4,
        "walking._MOST_PIECES_A_SECOND": 1e6,
        "state.FOUNDERS_AT_ONCE": 4,
        "cells.FOUNDERS_AT_ONCE": 4,
    }.items():
        monkeypatch.setattr(f"population.sampling.{name}", value)
