"""Reading format 1, which stored calls and left their consequences to be worked out on opening.

This package works them out by the rules of the release that wrote them, and gives the rows of format 2. It imports
nothing from the rest of stp, so that no change to today's rules can alter what an old file means. Leave it as it is.
"""

from stp.engine.store.format1.calls import read

__all__ = ["read"]
