"""Jinja2 templates and C headers; a package only so that they ship in the wheel."""
