from enum import IntEnum

import numpy as np

from sparseqp.io.words import Source

class Role(IntEnum):
    TERM = 0
    FACTOR = 1
    LOWER_BOUND = 2
    UPPER_BOUND = 3
    BINARY = 4
    GENERAL = 5
    SEMICONTINUOUS = 6
    ROW_NAME = 7
    LOWER_LIMIT = 8
    UPPER_LIMIT = 9
    HEADING = 10
    ROW_CONSTANT = 11

def parse(source: Source) -> tuple[np.ndarray, int, float, int]: ...
