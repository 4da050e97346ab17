"""Sphinx's settings for the manual. `make docs` builds it into build/site.

The source folder is the repository's root, so the README is the front page, and a link between
pages is the same on the site as in the repository. The Markdown holds no Sphinx directives. The
functions below add the navigation and the two references to it as it is read.
"""

# ruff: noqa: E402

import dataclasses
import inspect
import re
import shutil
import sys
from collections import ChainMap
from pathlib import Path

import typer.cli
import typer.main
from numpydoc.xref import DEFAULT_LINKS
from sphinx.addnodes import pending_xref
from sphinx.util.nodes import make_refnode

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

from population.cli import build_app
from protocell import __version__
from tests.public_api import MODULES, exports, is_called_by_users, is_ours, members, signature

project = "protocell"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "build", "runs"]
myst_heading_anchors = 4
smartquotes = False  # they would turn --option into a dash

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True

# A name in single backticks is a link if the reference has it, and plain code if not. The same
# goes for a type: other libraries' manuals are not fetched, so that the site builds offline.
default_role = "py:obj"
nitpicky = True
nitpick_ignore_regex = [("py:(obj|class|data|exc)", ".*")]
add_module_names = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = {"of", "or", "to", "optional", "default"}
numpydoc_xref_aliases = {word: word for word in DEFAULT_LINKS}  # not to Python's manual
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"protocell {release}"
html_show_copyright = False
html_copy_source = False

ATTRIBUTES = re.compile(r"^Attributes\n-+\n(.*?)(?=^[\w ]+\n-{3,}$|\Z)", re.MULTILINE | re.DOTALL)


def returned_classes(thing):
    """This project's classes that a function returns, or that a class's members and fields hold."""
    if inspect.isclass(thing):
        for function in members(thing).values():
            yield from returned_classes(function)
        for base in filter(is_ours, thing.__mro__):
            fields = inspect.get_annotations(base)
            types = [str(kind) for name, kind in fields.items() if not name.startswith("_")]
            types += re.findall(r"^\w.* : (.*)", attributes_section(base), re.MULTILINE)
            yield from classes_named(" ".join(types), base.__module__)
    elif inspect.isfunction(thing):
        yield from classes_named(str(thing.__annotations__.get("return")), thing.__module__)


def classes_named(text, module):
    """This project's classes in the text of a type, even those that `module` does not import."""
    ours = [vars(m) for name, m in list(sys.modules.items()) if name.split(".")[0] in MODULES]
    names = ChainMap(vars(sys.modules[module]), *ours)
    words = re.findall(r"(?<![\w.])\w+", text)
    return [names[word] for word in words if is_ours(names.get(word))]


def attributes_section(cls):
    found = ATTRIBUTES.search(inspect.cleandoc(cls.__doc__ or ""))
    return found[1] if found else ""


def directive(path, thing):
    """The autodoc directive that describes one object."""
    if not inspect.isclass(thing):
        return f".. auto{'function' if callable(thing) else 'data'}:: {path}\n"
    text = f".. auto{'exception' if issubclass(thing, Exception) else 'class'}:: {path}\n"
    for name in members(thing):
        kind = "method" if callable(getattr(thing, name)) else "property"
        text += f"\n   .. auto{kind}:: {path}.{name}\n"
    return text


def write_api_pages(app):
    """Write a page for each public module: its names, and then the classes that those return."""
    folder = ROOT / "docs" / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shown = [thing for module in MODULES for thing in exports(module).values()]
    for module in MODULES:
        public = {n: thing for n, thing in exports(module).items() if not n.startswith("_")}
        parts = [f"{module}\n{'=' * len(module)}\n", f".. automodule:: {module}\n"]
        parts += [directive(f"{module}.{name}", thing) for name, thing in public.items()]
        pending, results = list(public.values()), []
        while pending:
            for cls in returned_classes(pending.pop(0)):
                if cls not in shown and not cls.__name__.startswith("_"):
                    shown.append(cls)
                    pending.append(cls)
                    results.append(directive(f"{cls.__module__}.{cls.__name__}", cls))
        if results:
            parts += ["Results\n-------\n", "The calls above return these. Do not import them.\n"]
        (folder / f"{module}.rst").write_text("\n".join(parts + results), "utf-8")


def toctree(pages, caption=""):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def with_navigation(readme):
    """Each table under the README's "Manual" becomes a group in the sidebar."""
    for group in readme.partition("\n## Manual\n")[2].split("\n### ")[1:]:
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\)", group, re.MULTILINE)
        readme += toctree([f"{title} <{page}>" for title, page in pages], group.partition("\n")[0])
    return readme


def with_api_links(page):
    """Each name in api.md becomes a link to its entry."""
    opening, *sections = page.split("\n## ")
    for section in sections:
        module, _, text = section.partition("\n")
        for name in exports(module):
            if not name.startswith("_"):
                text = text.replace(f"`{name}`", f"[`{name}`](#{module}.{name})")
        opening += f"\n## {module}\n{text}"
    return opening + toctree(f"api/{module}" for module in MODULES)


def with_commands(page):
    """cli.md gains typer's own description of each command."""
    app = typer.main.get_command(build_app())
    text = typer.cli.get_docs_for_click(obj=app, ctx=typer.Context(app), name="protocell")
    text = re.sub(r"\x08\n(.*?)\n\n", r"```text\n\1\n```\n\n", text, flags=re.DOTALL)  # examples
    page = re.sub(r"^\| `(\w+)`", r"| [`\1`](#protocell-\1)", page, flags=re.MULTILINE)
    return page + text[text.index("\n## ") :]


def complete_page(app, name, source):
    steps = {"README": with_navigation, "docs/api": with_api_links, "docs/cli": with_commands}
    if name in steps:
        source[0] = steps[name](source[0])


def shorten_signature(app, what, name, thing, options, parameters, result):
    """Show the arguments as they are pinned, with no types: the docstring explains them."""
    if what in ("class", "function", "method"):
        result = re.sub(r"ndarray\[tuple\[.*?\], \S*dtype\[.*?\]\]", "ndarray", result or "")
        return signature(thing) if is_called_by_users(thing) else "", result
    return None


def add_other_attributes(app, what, name, thing, options, lines):
    """Add the attributes that a class's bases describe, and a result's fields that none does."""
    if what != "class":
        return
    text = "\n".join(attributes_section(base).strip() for base in filter(is_ours, thing.__mro__))
    if dataclasses.is_dataclass(thing) and not is_called_by_users(thing):
        described = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", text, re.MULTILINE)))
        for field in dataclasses.fields(thing):
            if field.name not in described and not field.name.startswith("_"):
                text += f"\n{field.name} : {field.type}"
    if text := text.strip():
        rest = ATTRIBUTES.sub("", "\n".join(lines))
        lines[:] = f"{rest}\n\nAttributes\n----------\n{text}\n".split("\n")


def forbid_guessed_links(app, doctree):
    """Sphinx would link a word such as "time" to any class's attribute of that name."""
    for node in doctree.findall(pending_xref):
        node.attributes.pop("refspecific", None)


def link_by_short_name(app, env, node, text):
    """Link `Genealogy.load`, say, from any module, if just one entry has such a name."""
    if node.get("refdomain") != "py" or not re.match(r"[A-Z]|.*\.", node["reftarget"]):
        return None
    entries = env.get_domain("py").objects
    found = [e for name, e in entries.items() if name.endswith(f".{node['reftarget']}")]
    if len(places := {(entry.docname, entry.node_id) for entry in found}) != 1:
        return None
    return make_refnode(app.builder, node.get("refdoc", env.docname), *places.pop(), text)


def write_index(app, error):
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", shorten_signature)
    app.connect("autodoc-process-docstring", add_other_attributes, priority=400)  # before numpydoc
    app.connect("doctree-read", forbid_guessed_links)
    app.connect("missing-reference", link_by_short_name)
    app.connect("build-finished", write_index)
