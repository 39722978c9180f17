"""The stated limits on input. Each is far above ordinary use, and is checked before any work."""

EXPRESSION_LENGTH = 20_000  # characters
NESTING = 100  # levels of an expression, with its parameters substituted
TREE_SIZE = 50_000  # operations and operands of an expression, with its parameters substituted
DERIVATIVE_ORDER = 16
COORDINATES = 3
EQUATIONS = 64
ENTRIES = 1_000  # parameters, integrals or checks

SIZE = 2**22  # functions along one axis
SNAPSHOTS = 1_000_000  # also the length of `output.times` and of `time.stops`
STEPS = 10**9  # of a fixed length
GRID_POINTS = 2**24  # over all axes together
EIGENVALUES = 10_000
NORM_ORDER = 16
TOLERANCE = (1e-14, 0.1)

CONFIG_BYTES = 2**18
JSON_BYTES = 2**30  # a configuration in JSON, which may hold the data of its files
CONFIG_NESTING = 20
CONFIG_VALUES = 10_000  # with every alias expanded; text counts once for each 32 characters
TABLE_BYTES = 2**25
TABLE_ROWS = 200_000
TABLE_VALUES = 2**22  # of an array on a grid
