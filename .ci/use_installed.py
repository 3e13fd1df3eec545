"""Do symkin's main job with whatever is installed; .ci/install runs this outside the checkout."""

import importlib.util
import sys
from pathlib import Path

import symkin as sk
from symkin.resources import TEMPLATES

checkout = Path(__file__).resolve().parents[1]
assert not Path(sk.__file__).is_relative_to(checkout)
# The arguments are the committed files of templates/.
missing = [name for name in sys.argv[1:] if not (TEMPLATES / name).is_file()]
assert sys.argv[1:] and not missing, missing

# The isomerization's stationary law is Binomial(1000, 1/2): mean 500, variance 250.
model, runs = sk.models.isomerization(), 4000
for options in ({"method": "ssa"}, {"method": "tr-tr", "tau": 0.1}):
    result = sk.simulate(model, 5.0, runs=runs, seed=1, **options)
    final = result["S1"].sel(time=5.0)
    assert abs(final.mean() - 500) < 5 * (250 / runs) ** 0.5
    assert abs(final.var() / 250 - 1) < 5 * (2 / runs) ** 0.5

if importlib.util.find_spec("h5py") or sys.version_info < (3, 15):
    result.save("result.nc")
    assert sk.load_result("result.nc").counts.equals(result.counts)
assert "S1" in str(sk.derive(model).drift)

Path("decay.ant").write_text("A -> ; k * A; A = 10; k = 1")
for module, extra, use in [
    ("h5py", "netcdf", lambda: result.save("result.nc")),
    ("matplotlib", "plot", result.plot),
    ("antimony", "sbml", lambda: sk.load("decay.ant")),
]:
    try:
        use()
    except ImportError as error:
        assert importlib.util.find_spec(module) is None and f"[{extra}]" in str(error), error
    else:
        assert importlib.util.find_spec(module) is not None
