"""Making the page's requests without a browser, and checking the code that the page offers."""

import itertools
import json
import shlex
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from population import Genealogy


class Client:
    def __init__(self, url):
        self.url, self.address, self._serials = url, urlsplit(url), itertools.count(1)

    def send(self, path, body=None, headers=None, query=None):
        """The response to one request, with its `body` read."""
        query = self.address.query if query is None else query
        with closing(HTTPConnection(self.address.hostname, self.address.port)) as connection:
            method = "GET" if body is None else "POST"
            connection.request(method, f"{path}?{query}", body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
        return response

    def ask(self, method, **arguments):
        response = self.send(f"/api/{method}", json.dumps(arguments))
        is_json = response.getheader("Content-Type") == "application/json"
        return json.loads(response.body) if is_json else response.body

    def request(self, source="given", values=(), **options):
        """The arguments of the run that the page asks for, once these controls are changed."""
        opened = self.ask("open", source=source)
        texts = {"values": {}, "options": {}}
        for control in opened["controls"]:
            texts[control["kind"]][control["name"]] = control["start"]
        texts["values"] |= {name: str(value) for name, value in dict(values).items()}
        texts["options"] |= {name: str(value) for name, value in options.items()}
        saved = opened["showsSaved"] and not (values or options)
        facts = {"revision": opened["revision"], "serial": next(self._serials), "saved": saved}
        return {"source": source, **facts, **texts}

    def run(self, source="given", values=(), **options):
        return self.ask("run", **self.request(source, values, **options))

    def download(self, answer, suffix):
        path = Path(f"download.{suffix}")
        path.write_bytes(self.ask("download", run=answer["run"], suffix=suffix, color="fate"))
        return path

    def genealogy(self, answer):
        return Genealogy.load(self.download(answer, "parquet"))


def assert_same_run(one, other):
    assert one.time == other.time
    for name in ("table", "medium", "encounters"):
        assert getattr(one, name).equals(getattr(other, name)), name


def assert_repeats(cli, genealogy, command, python, *, draw=False, status=0):
    """Run the command and the Python. Each ends in a line that draws, which takes longer."""
    *running, drawing = (shlex.split(line)[1:] for line in command.splitlines())
    for words in running:
        assert cli(*words, "--no-plots").status == status
    assert_same_run(Genealogy.load(drawing[1]), genealogy)
    if draw:
        assert cli(*drawing).status == 0
        Path("tree.png").unlink()
    names = {}
    exec(python if draw else python.rpartition("\n")[0], names)
    assert_same_run(names["genealogy"], genealogy)
    assert Path("tree.png").exists() == draw
