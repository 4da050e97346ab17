"""Wrong results of earlier versions, which this one does not repeat."""

from __future__ import annotations

from protocell import Model


def known_fault(model: Model, version: str) -> str | None:
    """Why that version of protocell may have run this model wrongly; None if it did not."""
    affected = [trigger.label for trigger in model.dynamics.triggers if trigger.has_two_readings]
    if version != "0.1.0" or not affected:
        return None
    return (
        f"protocell 0.1.0 could miss {' and '.join(affected)} at the instant when time or age "
        "equals the value that it is compared with, as in 'age <= 0' or 'age > 0'. Run it again "
        "for the right result."
    )
