"""The kernel: all in a module that depends on the model. templates/README.md lists its names.

Each part lowers what it needs when it is made, and is rendered by a template in templates/kernel.
"""

from typing import ClassVar


class Part:
    template: ClassVar[str]
    section: ClassVar[str] = ""  # a macro, where several small parts share the template
