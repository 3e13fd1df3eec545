"""Read what symkin derives for a model, and find a safe step. Needs no compiler."""

import argparse
from pathlib import Path

import symkin as sk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--method", default="tr-tr", help="a fixed-step method")
parser.add_argument("--latex", type=Path, help="also write the scheme to this LaTeX file")
options = parser.parse_args()

model = sk.models.dimerization()
S1 = model.species[0]
derivation = sk.derive(model)
scheme = derivation.scheme(options.method)
print(derivation, scheme, sep="\n\n", end="\n\n")

# Every member is a SymPy object. L0 f is the rate at which the mean of f changes.
print("L0 S1**2 =", derivation.L0(S1**2).expand(), end="\n\n")

print(sk.stability(options.method), end="\n\n")
stiffness = sk.stiffness(model)
print(f"The stiffness at the start is {stiffness:.0f}, so the longest stable steps are:")
for method in ("explicit", "taylor2-1-1", "tr-tr"):
    print(f"  {method:12} {float(sk.stability(method).limit) / stiffness:.2g}")

if options.latex:
    preamble = r"\documentclass{article}\usepackage{amsmath}\usepackage[margin=2cm]{geometry}"
    body = [preamble, r"\begin{document}\noindent", scheme.latex(), r"\end{document}"]
    options.latex.write_text("\n".join(body) + "\n", encoding="utf-8")
