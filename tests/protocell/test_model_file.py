"""A model file gives the same model however it was saved, or a message that names the cause."""

import codecs
import gzip

import pytest

from protocell import Model, ModelError, ProtocellWarning
from protocell.common import limits
from tests.protocell.sbml import documents as d

TOML = """\
title = "Café # 1"  # it's a "test"

[container]
species = "C"
density = 200

[species]
X = 100
C = 1000

[parameters]
eta = 0.5

[[reactions]]
equation = "X -> 2 X + C"
rate = "eta"
site = "surface"

[death]
keep_exhausted = true
"""
SBML = d.document(d.species("X", 100), d.reaction("X ->", "0.5 * X"), name="Café")
both = pytest.mark.parametrize("text", [TOML, SBML], ids=["toml", "sbml"])


@pytest.fixture
def load(tmp_path):
    def read(contents, name="model"):
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return Model.load(tmp_path / name)

    return read


def meaning(model):
    channels = [(c.changes, c.propensity) for c in model.dynamics.channels]
    return model.title, model.values, model.dynamics.scope.constants, channels, model.death


def test_the_clean_files(load):
    assert meaning(load(TOML))[:2] == ("Café # 1", {"X": 100, "C": 1000, "eta": 0.5})
    assert meaning(load(SBML))[:2] == ("Café", {"X": 100})


def test_the_kind_is_told_by_content(load):
    assert load(SBML, "model.toml") == load(SBML)
    assert load(TOML, "model.xml") == load(TOML)


@both
@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"], ids=len)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(load, text, mark, encoding):
    assert load((mark + text.replace("\n", "\r\n")).encode(encoding)) == load(text)


@both
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n", "\x85", "\u2028", " \t\n", "\n\n"])
def test_line_ends(load, text, end):
    assert load(text.replace("\n", end)) == load(text)


@both
@pytest.mark.parametrize(
    "frame", ["\n\n  {}", "{}\x1a", "{}\0\0", "```text\n{}```\n", "\u200b{}"], ids=range(5)
)
def test_what_editors_put_round_a_file(load, text, frame):
    assert load(frame.format(text)) == load(text)


def test_a_code_page_is_warned_of_only_if_it_touches_the_model(load):
    with pytest.warns(ProtocellWarning, match="read as Windows-1252"):
        assert load(TOML.encode("cp1252")) == load(TOML)
    with pytest.raises(ModelError, match="save it as UTF-8"):
        load('title = "表"'.encode("cp932"))  # its second byte is a backslash
    plain = TOML.replace("é", "e")
    assert load(f"# 細胞\n{plain}".encode("shift_jis")) == load(plain)


def test_one_stray_byte_garbles_nothing_else(load):
    with pytest.warns(ProtocellWarning, match="not UTF-8"):
        assert load(b"# \xb5m\n" + TOML.encode()) == load(TOML)


@pytest.mark.parametrize(
    ("declared", "actual", "title"),
    [
        ("ISO-8859-1", "latin-1", "Café"),
        ("windows-1251", "cp1251", "Клетка"),
        ("Shift_JIS", "shift_jis", "細胞"),
        ("UTF-16", "utf-8", "Café"),
        ("UTF-8", "cp1252", "Café"),
    ],
)
def test_the_encoding_that_xml_declares(load, declared, actual, title):
    assert (
        load(SBML.replace("UTF-8", declared).replace("Café", title).encode(actual)).title == title
    )


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(("X = 100", f"X = {n}") for n in ("100.0", "1e2", "1E+02", "100.", "0100", "+100")),
        *(("X = 100", f"X = {n}") for n in ("1_00", '"100"', "1.e2 # one", "1000e−1")),
        *(("0.5", n) for n in (".5", "5e-1", "00.50", '"1/2"', "'.5'")),
        *(("->", arrow) for arrow in ("→", "-->", "=>", "⟶", "–>")),
        *(("2 X", two) for two in ("2X", "2*X", "2.0 X", "X + X")),
        ("X = 100", "\tX\xa0=\u3000100"),
        ('"eta"', "“eta”"),
        ('"surface"', "‘Surface’"),
        ("true", "True"),
        ("true", "TRUE  # yes"),
        ("[container]", "[ Container ]"),
        ("[[reactions]]", "[[REACTIONS]]"),
        ("keep_exhausted", "Keep-Exhausted"),
        ("rate =", "Rate="),
    ],
)
def test_spellings(load, clean, typed):
    assert clean in TOML
    assert meaning(load(TOML.replace(clean, typed))) == meaning(load(TOML))


def test_greek_keys_need_no_quotes_anywhere(load):
    model = load(
        "[species]\nα = 1\n[parameters]\nκ_1 = −2.\nμ=1\n[traits.μ]\nchance = .5\n"
        "[[events]]\nat = 1\nset = { α = 2, κ_1 = .5}"
    )
    assert model.values == {"α": 1, "κ_1": -2, "μ": 1}
    assert (model.traits["μ"].chance, model.events[0].set) == (0.5, {"α": 2, "κ_1": 0.5})


@pytest.mark.parametrize("quote", ['"""', "'''"])
def test_text_in_quotes_is_never_mended(load, quote):
    title = 'a\nα = .5\nb = True, “c” "d" # e'
    assert load(f"title = {quote}{title}{quote}\n[species]\nX = 1").title == title


def test_names_stay_case_sensitive(load):
    assert load(TOML.replace("X = 100", "X = 100\nx = 7")).values["x"] == 7
    with pytest.raises(ModelError, match=r"unknown name 'ETA'. Did you mean 'eta'"):
        load(TOML.replace('"eta"', '"ETA"'))


@pytest.mark.parametrize(
    "typed", ["0,5", "1,000", "1 000", "1.000,5", "1/2", "5%", "0.5 /s", ".", "1e", "0.5.1", "“1"]
)
def test_an_ambiguous_number_is_refused_with_its_line(load, typed):
    with pytest.raises(ModelError, match=r"not valid TOML.*line 12") as caught:
        load(TOML.replace("0.5", typed).replace("\n", "\r"))
    assert f"'eta = {typed}'" in str(caught.value)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "it is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "it is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(SBML.encode()), "compressed archive"),
        (TOML.encode("utf-16")[:-1], "not valid utf-16"),
        (TOML.replace("X = 100", "X = 100\nX = 5"), "line 9.*Write each key once"),
        (TOML + "[Species]\nY = 1", "given twice"),
        (TOML + "max_age = ", "'max_age ='"),
        ("a = " + "[" * 100_000, "nest too deeply"),
        ("a." * 1_000_000 + "b = 1", "nest too deeply"),
        ("a = " + "9" * 100_000, "not valid TOML"),
        ('a = """' + '\\"' * 100_000, "not valid TOML"),
        ("<html><body>Not found</body></html>", "it is a web page"),
    ],
    ids=range(13),
)
def test_files_that_are_no_model(load, contents, message):
    with pytest.raises(ModelError, match=f"model: .*{message}"):
        load(contents)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "gone.toml", tmp_path):
        with pytest.raises(ModelError, match="cannot be read"):
            Model.load(path)


@both
def test_the_limit_on_size(load, text, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10**6)
    full = text.encode().ljust(limits.FILE_BYTES)
    assert load(full) == load(text)
    with pytest.raises(ModelError, match="larger than 1 MB"):
        load(full + b" ")
