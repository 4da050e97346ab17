import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from PIL import Image

from population import Population
from population.plots import save_plot
from population.plots.saving import KINDS
from protocell import InputError
from tests.support import EXAMPLES, ROOT, example

pytestmark = pytest.mark.filterwarnings("error")
WITHOUT_MEDIUM = [kind for kind in KINDS if kind != "medium"]


def svg_texts(path):
    return ["".join(text.itertext()) for text in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.fixture(scope="module")
def dead():
    return Population(example("dilution"), [{"X": 0}], seed=1).run(until=1).genealogy


@pytest.mark.parametrize("kind", WITHOUT_MEDIUM)
def test_every_kind_takes_a_founder_that_dies_at_once(dead, kind, tmp_path):
    save_plot(dead, tmp_path / "plot.svg", kind)
    expected = {
        "muller": "The run ends at time 0, where this plot starts",
        "lifetimes": "No cell divided",
        "relatives": "No such pairs",
        "distribution": "No cell is alive",
        "tree": "diluted (1)",
    }
    assert expected.get(kind, "Time") in svg_texts(tmp_path / "plot.svg")


@pytest.mark.parametrize("kind", ["tree", "line", "life"])
def test_no_survivors_give_an_empty_picture(dead, kind, tmp_path):
    save_plot(dead.survivors(), tmp_path / "plot.svg", kind)
    assert "No cells to draw" in svg_texts(tmp_path / "plot.svg")


@pytest.mark.parametrize("kind", WITHOUT_MEDIUM)
def test_every_kind_takes_a_subtree_and_changes_no_setting(grown, kind, tmp_path):
    before = dict(mpl.rcParams.copy())
    save_plot(grown.subtree(4), tmp_path / "plot.svg", kind, title="Clade")
    assert "Clade" in svg_texts(tmp_path / "plot.svg")
    assert dict(mpl.rcParams.copy()) == before


def test_with_no_axes_pyplot_gets_a_figure(grown):
    from matplotlib import pyplot

    figure = grown.plot().figure
    assert pyplot.gcf() is figure
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xm"), ("pdf", b"%PDF")]
)
def test_a_run_gives_the_same_file_each_time(forest, suffix, start, tmp_path):
    first, second = tmp_path / f"a.{suffix}", tmp_path / "new" / f"b.{suffix}"
    save_plot(forest, first)
    save_plot(forest, second)
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()
    assert b"/Type3" not in first.read_bytes()


def test_names_stay_text(timer, tmp_path):
    title = "=$x^$ <script>'a\"</script> [$5]"
    genealogy = Population(timer.replace(title=title), seed=1).run(generations=3).genealogy
    save_plot(genealogy, tmp_path / "plot.svg", "size", label="$\\nothing$")
    assert {title, "$\\nothing$"} <= set(svg_texts(tmp_path / "plot.svg"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plot.jpg", {}, "End its name in .png"),
        ("plot.png", {"kind": "muler"}, "Did you mean 'muller'"),
        ("plot.png", {"colour": "clone"}, "no option 'colour'. It takes: color, "),
        ("plot.png", {"size": 5}, "a width and a height"),
        ("plot.png", {"size": (500, 500)}, "too many pixels"),
        ("plot.png", {"dpi": 0}, "from 20 to"),
    ],
)
def test_bad_input_leaves_an_earlier_file_alone(forest, name, options, message, tmp_path):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        save_plot(forest, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_default_picture_needs_no_slow_library(forest, tmp_path):
    forest.save(tmp_path / "cells.parquet")
    script = (
        "import sys; from population import Genealogy, plots\n"
        "plots.save_plot(Genealogy.load('cells.parquet'), 'tree.png')\n"
        "print({'matplotlib.pyplot', 'scipy.stats', 'scipy.integrate', 'networkx', 'pandas'}"
        " & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"set()", b"")


@pytest.fixture
def folder(grown, tmp_path):
    grown.save(tmp_path / "cells.parquet")
    return tmp_path


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--layout radial --line 300 --line 20", "Highlighted: the lines to cells 300, 20."),
        ("--axis generation --marks alive,divided --color none", "divided (199)"),
        ("--subtree 100 --title $a$", "$a$"),
        ("--kind muller --by type --absolute --replicators X2", "Living cells"),
        ("--kind life --cell 9 --species X1,C --ode start", "ODE from the start"),
        ("--kind relatives --relation sister --column X1_birth", "X1 at birth, one sister"),
    ],
)
def test_the_command_passes_its_options_on(cli, folder, options, expected):
    out = folder / "plot.svg"
    assert cli("plot", folder, "--out", out, *options.split())[:2] == (0, f"Wrote {out}.\n")
    assert expected in svg_texts(out)


def test_the_command_sets_the_size(cli, folder):
    cli("plot", folder, "--out", folder / "plot.png", "--size", "5x3", "--dpi", 100)
    with Image.open(folder / "plot.png") as picture:
        assert picture.size == (500, 300)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kind size --color clone", "--kind size takes no --color. Leave it out, or choose"),
        ("--kind forest", "--kind is 'forest'"),
        ("--size big", "as in --size 7x4"),
        ("--clade 5000", "There is no cell 5000"),
    ],
)
def test_the_command_refuses_bad_options(cli, folder, options, message):
    result = cli("plot", folder, "--out", folder / "plot.png", *options.split())
    assert result.status == 2
    assert message in result.err
    assert not (folder / "plot.png").exists()


def test_a_run_draws_its_tree(cli, tmp_path):
    cli("run", EXAMPLES / "dilution.toml", "--max-cells", 9, "--seed", 1, "--out", tmp_path)
    with Image.open(tmp_path / "tree.png") as picture:
        assert picture.size == (1600, 960)


@pytest.mark.validation
def test_the_gallery_is_what_its_script_makes(tmp_path):
    docs = ROOT / "docs"
    subprocess.run([sys.executable, docs / "make_gallery.py", tmp_path], check=True)
    page = (tmp_path / "gallery.md").read_text(encoding="utf-8")
    assert page == (docs / "gallery.md").read_text(encoding="utf-8")
    pictures = [path.name for path in (tmp_path / "images").iterdir()]
    assert len(pictures) == page.count("](images/")
    assert all((docs / "images" / name).exists() for name in pictures)
    assert (tmp_path / "images" / "hero.png").stat().st_size < 300_000
