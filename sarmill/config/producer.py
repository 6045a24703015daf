"""Who makes the products."""

from typing import Annotated

from sarmill.config.section import Operational, Section


class ProducerSettings(Section):
    """Who makes the products, as written in each of them."""

    key = "producer"

    institution: Annotated[str, Operational] = "unspecified"
    """The producing institution."""
    contact: Annotated[str, Operational] = "unspecified"
    """Where users of the products can write."""
    centre: Annotated[str, Operational] = "unspecified"
    """The processing centre."""
