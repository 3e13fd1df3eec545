/* In place of lanes.h, for a stepper that makes its runs one after another. */
#define SYMKIN_SCALAR
#include "lanes.h"
