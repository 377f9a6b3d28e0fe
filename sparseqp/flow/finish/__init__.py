"""An answer to plan with: the cheapest routing, whole units, no idle cycles."""
