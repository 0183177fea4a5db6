"""Moved."""

from slpattern.decode.identification.survey import identify as identify
from slpattern.decode.identification.survey import identify_board as identify_board
