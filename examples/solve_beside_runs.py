"""Runs beside the rate equations and linear noise; a histogram under the master equation."""

import matplotlib.pyplot as plt

import symkin as sk

mRNA, protein = sk.species("mRNA protein")
expression = sk.Model(
    [
        *sk.reversible(0, mRNA, 20, 1),
        sk.Reaction(mRNA, mRNA + protein, 3),
        sk.Reaction(2 * protein, 0, 0.005),
    ],
    initial={mRNA: 0, protein: 0},
)
ax = sk.simulate(expression, 12, runs=5, seed=1).plot(alpha=0.35)
sk.solve(expression, 12).plot(ax=ax, linewidth=2)
sk.solve(expression, 12, method="lna").plot(ax=ax)
ax.figure.savefig("runs_and_equations.png", dpi=150)

schlogl = sk.models.schlogl()
runs = sk.simulate(schlogl, [4], runs=5000, seed=1)
exact = sk.solve(schlogl, [4], method="master")
ax = runs.hist("X", bin_width=10, fill=True, alpha=0.4)
exact.hist("X", ax=ax, bin_width=1)
ax.figure.savefig("histogram_and_master.png", dpi=150)
plt.close("all")

high = exact.distribution("X").sel(count=slice(250, None)).sum().item()
print(f"P(X >= 250) at time 4: {high:.6f} solved, {(runs['X'] >= 250).mean().item():.3f} sampled")
print(f"lost probability: {exact.lost.item():.1e}")
