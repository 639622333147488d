"""How much a text may ask for."""

CHARACTERS = 400_000
TOKENS = 50_000  # names, numbers and signs
NESTING = 40
NAME_LENGTH = 60
LABEL_LENGTH = 120
COMPARTMENTS = 2000
PARAMETERS = 2000
FORMULAS = 2000
OPERATIONS = 200_000
LISTED = 40_000  # plain numbers in lists, which do not count as tokens
MEMBERS = 2000  # of all groups
GROUPS = 20
INDICES = 2
EXPANDED = 250_000  # terms, once every group is written out
TERMS_IN_A_LINE, TERMS_IN_A_VALUE = 20, 4  # what each copy of a line counts for, beyond its own terms
DELAYS = 60
EVENT_LINES = 500
EVENTS = 100_000  # in a run
SAMPLED = 10_000_000  # numbers in a result's series
