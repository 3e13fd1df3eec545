"""Annotations by which other simulators say what SBML's own elements leave out.

Passing over one of these would run another model than the file's author ran.
"""

from xml.etree.ElementTree import Element

from symkin.errors import ModelError
from symkin.formats.reading import Reading

DRAWS = (
    "draws random numbers by an annotation, which is not supported; use the distributions of "
    "SBML's distrib package"
)
# COPASI, iBioSim and libSBML's converters mark functions so. The body is only a mean, or NaN.
_OF_FUNCTIONS = {
    "http://sbml.org/annotations/distribution": DRAWS,
    "http://sbml.org/annotations/symbols": (
        "stands for rateOf or a random draw by an annotation, which is not supported; export the "
        "model as SBML Level 3 Version 2"
    ),
}
_IBIOSIM, _MESORD = "http://www.fakeuri.com", "http://www.icm.uu.se"


def function_meaning(annotation: Element) -> str | None:
    """Why a function with this annotation cannot be called, if it cannot."""
    namespaces = (node.tag.rpartition(" ")[0] for node in annotation.iter())
    return next(filter(None, map(_OF_FUNCTIONS.get, namespaces)), None)


def check(annotation: Element, owner: str, subject: str, reading: Reading) -> None:
    """Refuse what changes the process. `owner` is the annotated element's tag."""
    for node in annotation.iter():
        namespace, _, tag = node.tag.rpartition(" ")
        # bioscrape's elements have no namespace of their own, and hold words such as type=fixed.
        words = dict(word.partition("=")[::2] for word in (node.text or "").split())
        if tag == "PropensityType" and "hill" in words.get("type", ""):
            reading.note(
                "bioscrape's PropensityType annotation was passed over for the kinetic law; check "
                "the Hill function there, since bioscrape writes K where it simulates K^n",
                subject,
            )
        elif tag == "DelayType" and (words.get("reactants") or words.get("products")):
            raise ModelError(
                f"{subject} has a delay in bioscrape's DelayType annotation, which is not read; "
                "write the reaction in Python, as sk.Reaction(..., delay=...)"
            )
        elif tag == "BioscrapeRule" and owner == "assignmentRule":
            if not (frequency := words.get("rule_frequency", "repeat")).startswith("repeat"):
                raise ModelError(
                    f"{subject} has rule_frequency={frequency[:40]} in bioscrape's annotation, but "
                    "a rule holds at all times; write it as an initial assignment or an event"
                )
        elif namespace == _MESORD and tag == "diffusion":
            raise ModelError(f"{subject} diffuses by MesoRD's annotation; space is not supported")
        elif namespace == _IBIOSIM and tag == "array":
            raise ModelError(
                f"{subject} is spread over a grid by iBioSim's annotation; space is not supported"
            )
        elif owner == "event" and (kind := node.get(f"{_IBIOSIM} type", "none")) != "none":
            raise ModelError(
                f"{subject} is marked {kind[:40]!r} by iBioSim's annotation; events that divide, "
                "move or remove cells are not supported"
            )
