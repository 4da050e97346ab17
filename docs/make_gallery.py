"""Make gallery.md and its pictures from the example models.

    python docs/make_gallery.py [--billion] [FOLDER]

FOLDER defaults to docs/. The page shows the very commands that this script runs. The tree of a
billion cells takes minutes, so its picture is kept as it is unless --billion is given.
"""

import contextlib
import io
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from population import Genealogy, cli, plots

DOCS = Path(__file__).resolve().parent
DPI = 130

RUNS = {
    "one": "one_gmm.toml --max-cells 2000",
    "tiny": "dilution.toml --founders 2 --max-cells 6",
    "two": "two_gmm.toml --max-cells 500",
    "large": "two_gmm.toml --max-cells 50000",
    "parasite": "parasite.toml --founders 3 --set X=6 --set Y=4 --max-cells 600",
    "bacteria": "bacteria.toml --max-cells 48",
    "drift": "two_gmm.toml --founders 200 --regime moran --capacity 200 --until 0.06",
    "forest": "two_gmm.toml --founders 30 --regime moran --capacity 30 --until 0.022",
    "sweeps": "mutating.toml",
    "corrector": "corrector.toml --max-cells 60",
    "plasmid": "conjugation.toml --founders 12 --set division.rule=hazard --set division.rate=0.3 "
    '--set partition.default=copied --set "Plasmid=binomial(1, 0.2)" --until 3',
    "vessel": "one_gmm_vessel.toml",
    "transfers": "serial_transfer.toml",
    "bursts": "bursts.toml --max-cells 5000",
}
# For each table: the command that makes it, its model and its options.
TABLES = {
    "sizes": "sweep examples/corrector.toml --grid size=4,6,10,16,24,40 --replicates 6 "
    "--founders 20 --max-cells 300",
    "grid": "sweep examples/two_gmm.toml --grid P1=200:1000:5 --grid P2=200:1000:5 --max-cells 100",
    "course.csv": "timecourse examples/two_gmm.toml --set X1=9 --until 0.004 --replicates 500",
}

# For each section: the picture's name, its heading, the run, the options of `plot`, a caption.
SECTIONS = {
    "Family trees": [
        ("tree-small", "A dozen cells", "tiny", "",
         "A small tree has its ids written on it. Crosses mark daughters that got no replicator."),
        ("tree-radial", "A thousand cells, radial", "parasite", "--layout radial",
         "Colour is a parasite's share. Clades rich in it divide slowly, and stay narrow."),
        ("tree-large", "A hundred thousand cells", "large", "--layout radial",
         "Every cell is drawn. Two equal replicators drift until one takes over each sector."),
        ("tree-thinned", "The same run, thinned", "large", "--limit 1500 --color type",
         "Whole lines are kept, to a random sample of the tips."),
        ("tree-count", "A count along each branch", "bacteria", "--color protein_count",
         "Each life is replayed, so the colour is the exact count at that time."),
        ("tree-expression", "An expression as the colour", "corrector", '--color "A / (A + B)"',
         "The share of the faster of two replicators. Crosses mark daughters that lack one."),
        ("tree-clones", "Clones, against generation", "two", "--color clone --axis generation",
         "With one founder, the first eight cells alive together each found a clone."),
        ("tree-highlight", "A line and a clade", "two", "--line 900 --clade 12",
         "The ancestors of one cell and the descendants of another keep their colours."),
        ("tree-forest", "A forest", "forest", "",
         "Thirty founders in a population of fixed size. Rings mark the cells that were removed."),
        ("tree-survivors", "Survivors only", "sweeps", "--survivors",
         "The 500 living cells of a run, and their ancestors. Colour is a heritable rate."),
        ("tree-encounters", "Encounters", "plasmid", "--color Plasmid_count",
         "Each link is a meeting in which a carrier copied its plasmid into another cell."),
    ],
    "Populations": [
        ("muller-mutants", "Muller plot of mutants", "sweeps", "--kind muller --by eta_trait",
         "Each mutant clone is drawn inside the one in which it arose."),
        ("muller-clones", "Muller plot of clones", "drift", "--kind muller",
         "Neutral drift among the clones of 200 founders."),
        ("muller-types", "Muller plot of replicator types", "drift", "--kind muller --by type",
         "In the same run, cells that hold both replicators give way to those with one."),
        ("size", "Population size", "one", "--kind size",
         "Cells that start in step make a staircase, which smooths as their lifetimes vary."),
        ("lineages", "Lineages through time", "drift", "--kind lineages --log",
         "The number of cells at each time that have descendants alive at the end."),
        ("medium", "The medium", "vessel", "--kind medium",
         "Cells use up the precursors P and L in a finite vessel, and their growth stops."),
        ("medium-transfers", "Serial transfer", "transfers", "--kind medium",
         "Cells grow until the food S is gone. A hundredth of them then go into fresh medium."),
    ],
    "Cells and their relatives": [
        ("line", "One line", "one", "--kind line",
         "Exact counts through each division, and the ODE solved from each cell's state at birth."),
        ("life", "One life", "two", "--kind life --cell 11",
         "Every reaction in one small cell, and the ODE from its state at birth."),
        ("lifetimes", "Lifetimes", "large", "--kind lifetimes",
         "Lifetimes seen in a growing population are biased short. The histogram is corrected."),
        ("mothers", "Mothers and daughters", "one", "--kind relatives --column X_birth",
         "A daughter inherits half of her mother's excess of the replicator."),
        ("sisters", "Sisters", "large", "--kind relatives --relation sister",
         "With thousands of pairs, shaded squares take the place of dots."),
        ("distribution", "A count in the living cells", "bursts", "--kind distribution",
         "A protein that is made in bursts has a long tail of cells that hold many copies."),
    ],
    "Sweeps and time courses": [
        ("sweep-line", "A sweep over one name", "sizes", "",
         "The growth rate against the size at division. Grey dots are single runs."),
        ("sweep-map", "A sweep over two names", "grid", "",
         "Each replicator has its own precursor. Growth follows the better supplied of the two."),
        ("timecourse", "A time course", "course.csv", "",
         "Cells that do not divide. The laws are linear, so the means follow the ODE."),
        ("column", "A figure for one column", "two", "--color type --size 3.4x2.5 --font-size 8",
         "Text, legend and ticks are fitted to the size at which the figure will be printed."),
    ],
}  # fmt: skip

# A heading, a caption, and the commands.
BILLION = (
    "A sample from a billion living cells",
    "A [sampled tree](sampled-trees.md): 1,000 of 1,051,234,999 living cells, and their ancestors. "
    "In a growing population, lines meet only near the founder. This run takes some minutes, so "
    "the script repeats it only with `--billion`.",
    "protocell run examples/one_gmm.toml --set X=60 --set C=50 --set container.shape=1 "
    "--until 0.0352 --sample 1000 --seed 1 --out runs/billion",
    "protocell plot runs/billion --layout radial --color clone --out billion.png",
)

# For each script in examples/: its heading, and a caption.
STUDIES = {
    "stochastic_corrector": (
        "The stochastic corrector",
        "A cell needs the replicators A and B, and divides when `A + B >= size`. A is copied "
        "faster, so the ODE and single lines lose B. In a population, cells with an even mixture "
        "divide sooner, which keeps both. The model is `examples/corrector.toml`.",
    ),
    "osmotic_vesicle": (
        "An osmotic vesicle",
        "Solutes set the volume, and lipids the surface. The vesicle divides when its membrane "
        "could wrap two equal spheres, and bursts when the membrane is stretched too far. The "
        "model is `examples/vesicle.toml`.",
    ),
    "bursts": (
        "Protein made in bursts",
        "Each firing of a gene adds `geometric(burst_size)` proteins, so counts at birth spread "
        "more widely than a Poisson law. The model is `examples/bursts.toml`.",
    ),
    "chemostat_competition": (
        "Two strains in a chemostat",
        "Two strains share the food in a [medium](medium.md). The one that can match the washout "
        "rate on less food starves the other. The dots mark where the food settles. The model is "
        "`examples/two_strains.toml`.",
    ),
    "lipid_competition": (
        "Vesicles that compete for lipid",
        "Swollen vesicles lose lipid more slowly than relaxed ones. They draw the free lipid down "
        "until the relaxed ones shrink. The model is `examples/lipids.toml`.",
    ),
    "transient_compartments": (
        "Transient compartments",
        "Ribozymes and faster parasites grow in droplets, which are then "
        "[selected and pooled](agents.md#transient-compartments). The ribozymes last unless nearly "
        "every droplet starts with a parasite. The model is `examples/compartments.toml`.",
    ),
    "corrector_with_fusion": (
        "The corrector with fusion",
        "Cells of `examples/corrector.toml` [meet](agents.md#encounters) and fuse. That rescues "
        "small cells that lack a replicator, but weakens selection among large ones.",
    ),
    "drug_pulse": (
        "Drug pulses and sorting",
        "A Python loop [doses and sorts the cells](agents.md#looking-and-acting), which changes "
        "how fast a protective pump evolves. The model is `examples/drug_pulse.toml`.",
    ),
    "gard": (
        "Compositional inheritance in GARD",
        "Lipids of 100 types speed each other's joining, so an assembly keeps its composition "
        "through many divisions, and then switches. The model is [`gard_model`](networks.md#gard).",
    ),
    "catalytic_network": (
        "A random catalytic network",
        "Near a critical uptake of the nutrient, the abundance of 500 species falls about as "
        "1/rank. Past it, growth dies away. The model is "
        "[`catalytic_network_model`](networks.md#a-catalytic-network).",
    ),
    "binary_polymers": (
        "Binary polymers",
        "Chains catalyse each other's joining and cutting. Above a threshold of catalysis, six "
        "short chains build nearly all the others. The model is "
        "[`binary_polymer_model`](networks.md#binary-polymers).",
    ),
}

ABOUT_STUDIES = """\
These are small versions of well-known models, and not their published equations.
[Validation](validation.md#landmark-studies) checks such models against exact values. Each script
below prints its findings, and saves its picture in `runs/examples`."""

OPENING = """\
# Gallery

![A radial family tree, a tree coloured by a changing count, and a Muller plot](images/hero.png)

[Plots and reports](plots.md) explains the options. `python docs/make_gallery.py` makes this page
and its pictures, from these runs:
"""


def protocell(command):
    """Run one command line in this process."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            cli.main(shlex.split(command)[1:])
    except SystemExit as end:
        if end.code:
            sys.exit(f"Failed: {command}")
    return command


def shrink(source, target):
    """Save a picture with a palette of 256 colours, at about a third of the size."""
    with Image.open(source) as picture:
        few = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    few.save(target, optimize=True)


def draw_hero(path):
    figure = Figure((12.4, 5.4), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.08)
    left, right = figure.subfigures(1, 2, width_ratios=(1.05, 1))
    axes = {"a": left.subplots(), **right.subplot_mosaic("b;c", height_ratios=(1.2, 1))}
    text = {"font_size": 10}
    plots.family_tree(Genealogy.load("runs/parasite"), ax=axes["a"], layout="radial", **text)
    plots.family_tree(Genealogy.load("runs/bacteria"), ax=axes["b"], color="protein_count", **text)
    plots.muller_plot(Genealogy.load("runs/sweeps"), ax=axes["c"], by="eta_trait", **text)
    titles = {
        "a": "Protocells with a replicator X and a parasite Y",
        "b": "Gene expression in dividing bacteria",
        "c": "Faster replicators sweep through 500 cells",
    }
    for name, title in titles.items():
        axes[name].set_title(title, loc="left", fontsize=11)
    figure.savefig(path, dpi=160)


def entry(heading, caption, command, name, language="sh"):
    """The lines of the page for one picture."""
    text = ["", f"### {heading}", "", textwrap.fill(caption, 100), ""]
    return [*text, f"```{language}", command, "```", "", f"![{heading}](images/gallery-{name}.png)"]


def billion_entry(images, is_run):
    heading, caption, run, plot = BILLION
    picture = images / "gallery-billion.png"
    if is_run:
        protocell(run)
        protocell(f"{plot} --dpi {DPI}")
        shrink("billion.png", picture)
    else:
        picture.write_bytes((DOCS / "images" / picture.name).read_bytes())
    return entry(heading, caption, f"{run}\n{plot}", "billion", "text")  # which tests do not run


def make(folder, billion):
    images = folder / "images"
    images.mkdir(parents=True, exist_ok=True)
    runs = [
        protocell(f"protocell run examples/{options} --seed 1 --no-plots --out runs/{name}")
        for name, options in RUNS.items()
    ]
    runs += [
        protocell(f"protocell {words} --seed 1 --no-plots --out runs/{name}")
        for name, words in TABLES.items()
    ]
    page = [OPENING, "```sh", *runs, "```"]
    draw_hero("hero.png")
    shrink("hero.png", images / "hero.png")
    for section, pictures in SECTIONS.items():
        page += ["", f"## {section}"]
        for name, heading, run, options, caption in pictures:
            words = ["protocell plot", f"runs/{run}", options, f"--out {name}.png"]
            command = " ".join(filter(None, words))
            protocell(f"{command} --dpi {DPI}")
            shrink(f"{name}.png", images / f"gallery-{name}.png")
            page += entry(heading, caption, command, name)
        if section == "Family trees":
            page += billion_entry(images, billion)
    page += ["", "## Landmark studies", "", ABOUT_STUDIES]
    for script, (heading, caption) in STUDIES.items():
        name = script.replace("_", "-")
        subprocess.run([sys.executable, f"examples/{script}.py"], check=True)
        shrink(f"runs/examples/{script}.png", images / f"gallery-{name}.png")
        page += entry(heading, caption, f"python examples/{script}.py", name)
    (folder / "gallery.md").write_text("\n".join(page) + "\n", encoding="utf-8")


if __name__ == "__main__":
    folders = [word for word in sys.argv[1:] if word != "--billion"]
    target = Path(folders[0]).resolve() if folders else DOCS
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(DOCS.parent / "examples", "examples")
        make(target, "--billion" in sys.argv)
    print(f"Wrote {target / 'gallery.md'} and its pictures.")
