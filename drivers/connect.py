"""Open an instrument by its VISA resource."""

from .analyzer import NetworkAnalyzer
from .hp8510c import HP8510C
from .link import Link


def connect(resource: str) -> NetworkAnalyzer:
    """Return a driver for the analyzer at `resource`, with its settings untouched. Close it after use."""
    link = Link(resource)
    try:
        return HP8510C(link)
    except BaseException:
        link.close()
        raise
