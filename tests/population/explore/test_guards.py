"""Only the user's own page reaches the server, which each test starts for itself."""

import json

import psutil
import pytest

from population.explore.guards import MOST_BYTES
from tests.support import EXAMPLES


@pytest.fixture
def client(serve):
    return serve()


def test_it_listens_on_the_loopback_address_alone(client):
    ours = psutil.Process().net_connections("inet")
    listening = [one.laddr for one in ours if one.status == "LISTEN"]
    assert [at.ip for at in listening if at.port == client.address.port] == ["127.0.0.1"]


def test_every_request_needs_the_token_of_this_very_server(client, serve):
    own = client.address.query
    for query in ("", "token=", own[:-1], f"{own}x", "token=%FF%00", serve().address.query):
        for path, body in (("/", None), ("/api/catalogue", "{}"), ("/other", None)):
            response = client.send(path, body, query=query)
            assert response.status == 403
            assert response.body.startswith(b"The token is missing or wrong")
    assert client.send("/").status == client.send("/api/catalogue", "{}").status == 200


def test_it_checks_the_host_and_the_origin(client):
    port = client.address.port
    cases = [
        (200, {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}),
        (200, {"Origin": f"http://127.0.0.1:{port}"}),
        (403, {"Host": f"site.example:{port}"}),
        (403, {"Host": f"site.example:{port}", "Origin": f"http://site.example:{port}"}),
        (403, {"Host": f"localhost.example:{port}"}),
        (403, {"Host": "127.0.0.1"}),
        (403, {"Origin": "http://site.example"}),
        (403, {"Origin": f"http://127.0.0.1:{port}0"}),
        (403, {"Origin": "null"}),
    ]
    for status, headers in cases:
        response = client.send("/api/catalogue", "{}", headers)
        assert response.status == status, headers
        assert response.getheader("Access-Control-Allow-Origin") is None


def test_it_limits_the_size_of_a_request(client):
    assert client.send("/api/catalogue", "{}".ljust(MOST_BYTES)).status == 200
    assert client.send("/api/catalogue", "", {"Content-Length": MOST_BYTES + 1}).status == 413
    assert client.send("/api/catalogue", "", {"Transfer-Encoding": "chunked"}).status == 411


def test_it_reads_no_path_that_the_page_names(client):
    for source in (str(EXAMPLES / "one_gmm.toml"), "../examples/one_gmm", "damped_ring", "given"):
        assert client.ask("open", source=source)["error"].startswith("There is no model")
    for path in ("/page.html", "/examples/one_gmm.toml", "/../README.md", "/api/cancel"):
        assert client.send(path, "{}").status == 404
    refused = client.run("two_gmm", {"chemistry.file": "other.xml"})
    assert refused["error"].startswith("There is no control for 'chemistry.file'")
    answer = client.run("two_gmm", max_cells=2)
    refused = client.ask("download", run=answer["run"], suffix="png/../x", color="fate")
    assert refused["error"].startswith("There is no download")


def test_a_malformed_request_is_refused_in_words(client):
    for body in ("", "[1]", "7", b"\xff", "[" * 100_000, '{"source": 3}', '{"path": "a"}'):
        response = client.send("/api/open", body)
        assert response.status == 400
        assert json.loads(response.body)["error"].startswith("The request is not")


def test_the_page_refers_to_nothing_else_and_cannot_be_framed(client):
    response = client.send("/")
    assert b"://" not in response.body
    assert b"default-src 'none'; connect-src 'self'" in response.body
    assert response.getheader("X-Frame-Options") == "DENY"
    assert response.getheader("Cache-Control") == "no-store"
