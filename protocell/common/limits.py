"""The size limits of a model, which make a mistake fail at once and not hours later."""

FILE_BYTES = 400_000_000  # SBML takes up to 2,000 bytes for a reaction
SPECIES = 10_000
REACTIONS = 200_000
NAME_LENGTH = 200
# One expression can sum every species, each with a coefficient.
EXPRESSION_LENGTH = 1_000_000  # in characters
TERMS = 200_000  # numbers, names and operators, once the functions that it uses are written out
NESTING = 1_000
REACTANTS = 20  # under mass action
DELAY_STEPS = 100
OPERATIONS = 30_000  # in the generated step; compiling takes time that grows faster than this

# Of a model with more species than this, plots, tables and the report show only the most abundant.
FEW_SPECIES = 20

# Counts are held in doubles, which are exact up to 2^53 = 9e15. A life that starts at COUNT and
# fires EVENTS reactions, each making COEFFICIENT molecules, stays below that.
COUNT = 10**15
LARGEST_COUNT = 8 * COUNT  # leaps and the medium can pass that, and stop with an error here
COEFFICIENT = 1_000
EVENTS = 10**12
DEFAULT_EVENTS = 10**8  # some seconds of work for a lone cell
