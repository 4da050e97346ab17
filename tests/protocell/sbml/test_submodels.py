"""Models that use the package comp are flattened, from local files alone."""

import http.server
import threading

import pytest

from tests.protocell.sbml import documents as d
from tests.protocell.sbml.documents import propensities

ROOT = ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
PART = d.document(d.species("X", 5), d.reaction("X ->", "2 * X"), id="part")


def whole(source, names=("a", "b"), **attributes):
    """A document that holds one copy of another file's model for each name."""
    uses = "".join(f'<comp:submodel comp:id="{name}" comp:modelRef="outer"/>' for name in names)
    reference = f'<comp:externalModelDefinition comp:id="outer" comp:source="{source}"/>'
    return d.document(d.species("Y", 1), root=ROOT, **attributes).replace(
        "</model>",
        d.tag("comp:listOfSubmodels", uses)
        + "</model>"
        + d.tag("comp:listOfExternalModelDefinitions", reference),
    )


def test_submodels_are_written_out_from_files_beside_each_other(load, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "part.xml").write_text(PART)
    (tmp_path / "parts" / "pair.xml").write_text(whole("part.xml", id="pair"))
    model = load(whole("parts/pair.xml", ["c"]))
    assert set(model.species) == {"Y", "c__Y", "c__a__X", "c__b__X"}
    assert propensities(model) == [10, 10]


def test_a_url_is_refused_and_nothing_is_fetched(refusal, tmp_path):
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def handle(self):
            asked.append(self.client_address)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/part.xml"
        assert f"the URL '{url}', and nothing is fetched" in refusal(whole(url))
        (tmp_path / "inner.xml").write_text(whole(url, id="inner"))
        assert "nothing is fetched" in refusal(whole("inner.xml"))
        server.shutdown()
    assert not asked


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "the model 'part.xml'"),
        (
            PART.replace("<sbml", "<!DOCTYPE sbml []><sbml"),
            "the model 'part.xml': line 2: a DOCTYPE",
        ),
        (whole("model.xml", id="part"), "its submodels hold each other"),
    ],
    ids=["missing", "checked as any file", "loop"],
)
def test_a_file_that_is_referred_to_is_checked(refusal, tmp_path, text, message):
    if text:
        (tmp_path / "part.xml").write_text(text)
    assert message in refusal(whole("part.xml"))
