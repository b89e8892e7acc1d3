"""Guessing what a warm-up should be cut from, by an output's bytecode and the variables it reaches.

This is kept for programs of 0.3.0, which rely on its values, and is not to grow. A guess can be
wrong, since a ledger looks just like a log of waits, so each list that it cuts is named in a note.
The explicit ways are in `rsb_adapters._warmup`, and a new need is met there.
"""

from rsb_adapters._guessing.frameworks import MesaGuesser, SalabimGuesser
from rsb_adapters._guessing.guesser import Guess, Guesser

__all__ = ["Guess", "Guesser", "MesaGuesser", "SalabimGuesser"]
