"""Start the installed explorer, fetch its page, open each landmark model, and run one."""

import json
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlsplit


def fetch(address, path, body=None):
    connection = HTTPConnection(address.netloc)
    connection.request("POST" if body else "GET", f"{path}?{address.query}", body)
    response = connection.getresponse()
    assert response.status == 200, response.read()
    return response.read()


def ask(address, method, **arguments):
    answer = json.loads(fetch(address, f"/api/{method}", json.dumps(arguments)))
    assert "error" not in answer, answer
    return answer


command = ["protocell", "explore", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = urlsplit(server.stdout.readline().split()[-1])
        assert b"class Viewer" in fetch(address, "/")
        keys = [model["key"] for model in ask(address, "catalogue")["models"]]
        revisions = {key: ask(address, "open", source=key)["revision"] for key in keys}
        demo = {"source": "one_gmm", "values": {}, "options": {"max_cells": "256"}}
        answer = ask(address, "run", revision=revisions["one_gmm"], serial=1, **demo)
        assert answer["summary"]["cells"] == 511
    finally:
        server.terminate()
