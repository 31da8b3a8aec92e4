"""Sizes past which fis-hw refuses at once. All are well above real use."""

MAX_ROWS = 50_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 200_000_000
MAX_INPUT_COLUMNS = 64
MAX_LAG = 1024
MAX_HORIZON = 1024
MAX_RULES = 4096
MAX_FILE_BYTES = 1 << 30
MAX_SHEET_ROWS = 1 << 20
MAX_SHEET_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 1 << 29
MAX_ZIP_RATIO = 100
MAX_CODE_BITS = 53
MAX_PORT_BITS = 32
MAX_PACKET = 1 << 20
MAX_BATCH_SAMPLES = 1 << 30
# Squares of values, and of their ratios to the range, must stay finite.
MAX_MAGNITUDE = 1e100
MIN_SPAN = 1e-100


# A share of the range. The hardware's word lengths grow with range / sigma.
NARROWEST_SIGMA = 0.02
# The rarest false alarms that can be asked for.
LEAST_RATE = 1e-7
