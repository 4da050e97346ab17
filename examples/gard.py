"""GARD: an assembly of lipids inherits its composition, with no template to copy.

Each of 100 types of lipid speeds the joining of each other type by a random amount. A few types
that help each other take over an assembly, and last through many divisions, until chance hands it
to another such set. The similarity of two compositions is the cosine of the angle between them.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from population import Population, plots
from population.paper import follow_lines
from protocell.library import gard_model

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/examples")
LINES, GENERATIONS, APART = 8, 200, 30
models = {"With catalysis": gard_model(seed=1), "Without": gard_model(seed=1, log_mean=-50)}

similarity = {}  # for each line, between each two generations
for name, model in models.items():
    births = follow_lines(model, LINES, generations=GENERATIONS, seed=1).births
    counts = np.stack(list(births.values()), axis=-1)
    directions = counts / np.linalg.norm(counts, axis=-1, keepdims=True)
    similarity[name] = directions @ directions.swapaxes(1, 2)
    far = similarity[name].diagonal(APART, 1, 2).mean(axis=1)
    error = far.std(ddof=1) / np.sqrt(LINES)
    print(f"{name}: {APART} generations apart, the similarity is {far.mean():.4f} ± {error:.4f}.")

figure = Figure((11, 4.4), layout="constrained")
carpet, tree = figure.subplots(1, 2, width_ratios=(1, 1.25))
image = carpet.imshow(similarity["With catalysis"][0], origin="lower", vmin=0, vmax=1)
figure.colorbar(image, label="Similarity of compositions", shrink=0.85)
carpet.set(xlabel="Generation", ylabel="Generation", title="One line")

model = models["With catalysis"]
genealogy = Population(model, seed=1).run(max_cells=256).genealogy
plots.family_tree(genealogy, ax=tree, color="composition", replicators=list(model.species))
tree.set_title("The family of one assembly")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "gard.png", dpi=150)
