"""From what a caller passed to a checked request, before anything is compiled."""
