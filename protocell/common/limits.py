"""The size limits of a model, which make a mistake fail at once and not hours later."""

FILE_BYTES = 10_000_000
SPECIES = 2_000
REACTIONS = 10_000
NAME_LENGTH = 200
EXPRESSION_LENGTH = 10_000
NESTING = 100
REACTANTS = 20
DELAY_STEPS = 100
OPERATIONS = 30_000  # in the generated step; compiling takes time that grows faster than this

# Counts are held in doubles, which are exact up to 2^53 = 9e15. A life that starts at COUNT and
# fires EVENTS reactions, each making COEFFICIENT molecules, stays below that.
COUNT = 10**15
COEFFICIENT = 1_000
EVENTS = 10**12
DEFAULT_EVENTS = 10**8  # some seconds of work for a lone cell
