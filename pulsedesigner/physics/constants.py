"""Physical constants, in SI units."""

import math

GAMMA_BAR = 42.577478e6  # Hz/T, of the proton
GAMMA = 2 * math.pi * GAMMA_BAR  # rad/s/T
LINE_IMPEDANCE = 50.0  # ohm, of a transmit channel
