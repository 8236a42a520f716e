"""Works out what to tell a rider who cannot be served as asked: why not, and when it would work.

Advice takes what it needs from the engine under its lock, as an `Inquiry`, and is then worked out without the lock.
"""

from stp.engine.advice.explaining import Explanation
from stp.engine.advice.inquiry import Inquiry, inquire, quote
from stp.engine.advice.other_times import Alternatives, alternatives
from stp.engine.advice.proving import prove
from stp.engine.advice.stretches import explain

__all__ = ["Alternatives", "Explanation", "Inquiry", "alternatives", "explain", "inquire", "prove", "quote"]
