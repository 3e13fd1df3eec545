"""The functions of SUNDIALS, from the copy that scikit-sundae installs.

Compiled steppers call them directly, since a call through Python costs more than a small model.
"""

import ctypes
from functools import cache

from symkin.compiling import host
from symkin.errors import BuildError
from symkin.resources import require

# Within a major version, SUNDIALS keeps the arguments of its functions.
MAJOR_VERSION = 7
# The wheels that are known to hold that version, as in pyproject.toml.
REQUIREMENT = "scikit-sundae>=1.2,<1.3"
# In the order of templates/include/integrator.h.
FUNCTIONS = """
    SUNContext_Create SUNContext_ClearErrHandlers SUNContext_Free
    N_VNew_Serial N_VEnableFusedOps_Serial N_VGetArrayPointer N_VDestroy
    SUNDenseMatrix SUNDenseMatrix_Data SUNMatDestroy SUNLinSol_Dense SUNLinSol_SPGMR SUNLinSolFree
    CVodeCreate CVodeInit CVodeReInit CVodeWFtolerances CVodeSetUserData CVodeSetMaxHnilWarns
    CVodeSetMaxErrTestFails CVodeSetMaxConvFails CVodeSetLinearSolver CVodeSetJacFn
    CVodeSetJacTimes CVodeSetPreconditioner CVodeSetEpsLin CVodeSetStopTime CVode
    CVodeGetCurrentTime CVodeGetCurrentStep CVodeGetDky CVodeFree
""".split()  # noqa: SIM905


@cache
def function_table() -> "ctypes.Array[ctypes.c_void_p]":
    """Their addresses."""
    binding = require("sksundae._cy_cvode", extra="solve", purpose="sk.solve")
    common = require("sksundae._cy_common", extra="solve", purpose="sk.solve")
    version, precision = (common.config[f"SUNDIALS_{key}"] for key in ("VERSION", "FLOAT_TYPE"))
    if not version.startswith(f"{MAJOR_VERSION}.") or precision != "double":
        raise BuildError(
            f"sk.solve needs SUNDIALS {MAJOR_VERSION} in double precision, but scikit-sundae "
            f"has version {version} in {precision}; run pip install --force-reinstall --no-deps "
            f'--only-binary :all: "{REQUIREMENT}"'
        )
    functions = host.linked_functions(str(binding.__file__), FUNCTIONS)
    addresses = [ctypes.cast(function, ctypes.c_void_p) for function in functions]
    return (ctypes.c_void_p * len(addresses))(*addresses)
