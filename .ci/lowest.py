"""Print pip requirements that hold each dependency at the lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

# These extras are tools for contributors, who get the newest.
TOOLS = ("dev", "bench", "docs")

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [group for name, group in project["optional-dependencies"].items() if name not in TOOLS]
for group in (project["dependencies"], *extras):
    for requirement in group:
        bound = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
        if not bound:
            raise SystemExit(f"pyproject.toml: write {requirement!r} as NAME>=LOWEST_VERSION.")
        print(f"{bound[1]}=={bound[2]}")
