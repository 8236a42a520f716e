"""What a service that never stops needs of a stored engine, beyond the public calls."""

from stp.engine.operating.engine import OperatedEngine
from stp.engine.operating.plan_updates import News, Visit

__all__ = ["News", "OperatedEngine", "Visit"]
