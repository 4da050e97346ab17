"""Reading and writing SBML. It needs python-libsbml, which the extra ``sbml`` installs."""

from protocell.sbml.exporting import write_sbml
from protocell.sbml.importing import read_sbml

__all__ = ["read_sbml", "write_sbml"]
