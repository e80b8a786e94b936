"""Replay detection: whether a probe copies another recording, or itself. Pure functions.

No stride is quite like the one before. Subtracting the previous stride from a walk leaves a
residual that is new in every walk, but the same in every copy of one. Four bits of that residual
for each 20 ms are the walk's digest. A copy is found as a long run of agreeing bits, by
Smith-Waterman local alignment, so it may start anywhere and run up to 3% faster or slower.

Matching by bit error rate is that of audio fingerprints (Haitsma and Kalker, 2002), and the parity
bits of angles are universal scalar quantisation (Boufounos, 2012), without dither. Our departure is
to take the bits from the residual: those of the signal itself would agree between any two walks of
one person. It also leaves the stride's shape, size, length and direction out of the digest.
"""

from gaitprint._replay.residual import ResidualBits, residual_bits
from gaitprint._replay.tape import Tape

__all__ = ["ResidualBits", "Tape", "residual_bits"]
