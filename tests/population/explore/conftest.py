import threading

import pytest

from population.explore.server import Explorer
from tests.population.explore.client import Client


@pytest.fixture
def serve():
    """Start an explorer of a `Source`, or of the landmark models. Returns a client of it."""
    running = []

    def start(source=None):
        explorer = Explorer(source)
        thread = threading.Thread(target=explorer.serve_until_stopped)
        thread.start()
        running.append((explorer, thread))
        return Client(explorer.url)

    yield start
    for explorer, thread in running:
        explorer.end()
        thread.join()
