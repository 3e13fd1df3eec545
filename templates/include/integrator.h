/* CVODE's BDF method, from SUNDIALS 7. Python finds the library's functions and hands them over, so
   a build needs neither its headers nor the library. */
#ifndef SYMKIN_INTEGRATOR_H
#define SYMKIN_INTEGRATOR_H
#include "lanes.h"

enum { CV_BDF = 2, CV_ONE_STEP = 2, CV_TSTOP_RETURN = 1, SUN_PREC_LEFT = 1 };

/* In the order of FUNCTIONS in symkin/solving/sundials.py. Lengths go in a register, which serves
   a library with indices of 32 bits and one with 64 alike. */
typedef struct {
  int (*SUNContext_Create)(int, void **);
  int (*SUNContext_ClearErrHandlers)(void *);
  int (*SUNContext_Free)(void **);
  void *(*N_VNew_Serial)(int64_t, void *);
  int (*N_VEnableFusedOps_Serial)(void *, int);
  double *(*N_VGetArrayPointer)(void *);
  void (*N_VDestroy)(void *);
  void *(*SUNDenseMatrix)(int64_t, int64_t, void *);
  double *(*SUNDenseMatrix_Data)(void *);
  void (*SUNMatDestroy)(void *);
  void *(*SUNLinSol_Dense)(void *, void *, void *);
  void *(*SUNLinSol_SPGMR)(void *, int, int, void *);
  int (*SUNLinSolFree)(void *);
  void *(*CVodeCreate)(int, void *);
  int (*CVodeInit)(void *, void *, double, void *);
  int (*CVodeReInit)(void *, double, void *);
  int (*CVodeWFtolerances)(void *, void *);
  int (*CVodeSetUserData)(void *, void *);
  int (*CVodeSetMaxHnilWarns)(void *, int);
  int (*CVodeSetMaxErrTestFails)(void *, int);
  int (*CVodeSetMaxConvFails)(void *, int);
  int (*CVodeSetLinearSolver)(void *, void *, void *);
  int (*CVodeSetJacFn)(void *, void *);
  int (*CVodeSetJacTimes)(void *, void *, void *);
  int (*CVodeSetPreconditioner)(void *, void *, void *);
  int (*CVodeSetEpsLin)(void *, double);
  int (*CVodeSetStopTime)(void *, double);
  int (*CVode)(void *, double, void *, double *, int);
  int (*CVodeGetCurrentTime)(void *, double *);
  int (*CVodeGetCurrentStep)(void *, double *);
  int (*CVodeGetDky)(void *, double, int, void *);
  void (*CVodeFree)(void **);
} Sundials;

/* What a stepper supplies, and is given `data` back in. Results are 0, or 1 to ask for a shorter
   step. With `fill`, Newton's matrix is dense. Without, GMRES solves with the last three. */
typedef struct {
  void *data;
  int (*derivatives)(void *data, double t, const double *y, double *f);
  void (*fill)(void *data, double t, const double *y, double *jacobian_by_columns);
  void (*multiply)(void *data, double t, const double *v, double *jacobian_times_v);
  void (*prepare)(void *data, double t, const double *y, double gamma, int keep_jacobian);
  void (*precondition)(void *data, double gamma, const double *right, double *solution);
} System;

/* Another method in CVODE's place. `step` returns its length, and keeps that of the next in first_span. */
struct Integrator;
typedef struct {
  double (*step)(struct Integrator *, double longest);
  const double *(*solution_after)(struct Integrator *, double time_into_step);
} StepMethod;

/* CVODE's own clock starts from 0 at each restart, so that the first steps can be of any length. */
typedef struct Integrator {
  const Sundials *s;
  System system;
  void *context, *memory, *solver, *matrix, *vector, *spare;
  double *y, *between; /* the data of those two vectors */
  int64_t size;
  double relative, absolute;
  const double *finer; /* if not NULL, a factor on the absolute tolerance of each unknown */
  double origin, before, now, first_span;
  int is_fresh;
  const StepMethod *method; /* or NULL */
} Integrator;

/* CVODE's limits of 7 and 10 give up at a jump in a rate that the state sets off. */
#define MOST_FAILURES_A_STEP 40
#define KRYLOV_VECTORS 20 /* memory is touched only for those that are used */
/* Of Newton's tolerance, for GMRES. At CVODE's 0.05, what it leaves passes for error and keeps steps short. */
#define LINEAR_SHARE 0.002
#define SHORTEST_STEP 1e-100 /* CVODE squares it */
#define ARRAY(vector) it->s->N_VGetArrayPointer(vector)

/* The error that is allowed in unknown i, where it has the value y. */
INLINE double error_allowed(const Integrator *it, int64_t i, double y) {
  return it->relative * fabs(y) + it->absolute * (it->finer ? it->finer[i] : 1);
}

OUTLINE int on_weights(void *vector, void *weights, Integrator *it) {
  double *y = ARRAY(vector), *w = ARRAY(weights);
  for (int64_t i = 0; i < it->size; i++) w[i] = 1 / error_allowed(it, i, y[i]);
  return 0;
}
OUTLINE int on_derivatives(double t, void *y, void *f, Integrator *it) {
  return it->system.derivatives(it->system.data, it->origin + t, ARRAY(y), ARRAY(f));
}
OUTLINE int on_fill(double t, void *y, void *f, void *matrix, Integrator *it, void *u, void *v, void *w) {
  it->system.fill(it->system.data, it->origin + t, ARRAY(y), it->s->SUNDenseMatrix_Data(matrix));
  return 0;
}
OUTLINE int on_multiply(void *v, void *product, double t, void *y, void *f, Integrator *it, void *u) {
  it->system.multiply(it->system.data, it->origin + t, ARRAY(v), ARRAY(product));
  return 0;
}
OUTLINE int on_prepare(double t, void *y, void *f, int keep, int *is_new, double gamma, Integrator *it) {
  it->system.prepare(it->system.data, it->origin + t, ARRAY(y), gamma, keep);
  *is_new = !keep;
  return 0;
}
OUTLINE int on_precondition(double t, void *y, void *f, void *right, void *solution, double gamma,
                            double delta, int side, Integrator *it) {
  it->system.precondition(it->system.data, gamma, ARRAY(right), ARRAY(solution));
  return 0;
}

OUTLINE void close_integrator(Integrator *it) {
  const Sundials *s = it->s;
  if (it->memory) s->CVodeFree(&it->memory);
  if (it->solver) s->SUNLinSolFree(it->solver);
  if (it->matrix) s->SUNMatDestroy(it->matrix);
  if (it->vector) s->N_VDestroy(it->vector);
  if (it->spare) s->N_VDestroy(it->spare);
  if (it->context) s->SUNContext_Free(&it->context);
  memset(it, 0, sizeof *it);
}

/* Returns whether there was memory for it. Then fill `y`, and restart. */
OUTLINE int open_integrator(Integrator *it, const void *sundials, System system, int64_t size,
                            double relative, double absolute) {
  const Sundials *s = sundials;
  *it = (Integrator){s, system, .size = size, .relative = relative, .absolute = absolute};
  if (s->SUNContext_Create(0, &it->context) || s->SUNContext_ClearErrHandlers(it->context)) return 0;
  it->vector = s->N_VNew_Serial(size, it->context);
  it->spare = s->N_VNew_Serial(size, it->context);
  void *memory = it->memory = s->CVodeCreate(CV_BDF, it->context);
  if (!it->vector || !it->spare || !memory) return 0;
  s->N_VEnableFusedOps_Serial(it->vector, 1);
  it->y = memset(ARRAY(it->vector), 0, size * sizeof(double));
  it->between = ARRAY(it->spare);
  if (s->CVodeInit(memory, on_derivatives, 0, it->vector)) return 0;
  s->CVodeWFtolerances(memory, on_weights);
  s->CVodeSetUserData(memory, it);
  s->CVodeSetMaxHnilWarns(memory, -1);
  s->CVodeSetMaxErrTestFails(memory, MOST_FAILURES_A_STEP);
  s->CVodeSetMaxConvFails(memory, MOST_FAILURES_A_STEP);
  if (system.fill && !(it->matrix = s->SUNDenseMatrix(size, size, it->context))) return 0;
  it->solver = system.fill ? s->SUNLinSol_Dense(it->vector, it->matrix, it->context)
                           : s->SUNLinSol_SPGMR(it->vector, SUN_PREC_LEFT, KRYLOV_VECTORS, it->context);
  if (!it->solver || s->CVodeSetLinearSolver(memory, it->solver, it->matrix)) return 0;
  if (system.fill) return !s->CVodeSetJacFn(memory, on_fill);
  s->CVodeSetEpsLin(memory, LINEAR_SHARE);
  return !s->CVodeSetJacTimes(memory, NULL, on_multiply) &&
         !s->CVodeSetPreconditioner(memory, on_prepare, on_precondition);
}

/* Forget the past, and go on from `y` at time t. Returns whether the derivatives are finite there. */
OUTLINE int restart_integrator(Integrator *it, double t) {
  it->origin = t, it->before = it->now = 0, it->is_fresh = 1;
  if (it->method) return 1;
  if (it->system.derivatives(it->system.data, t, it->y, it->between)) return 0;
  double speed = 0;
  for (int64_t i = 0; i < it->size; i++) {
    double own = fabs(it->between[i]) / error_allowed(it, i, it->y[i]);
    speed = own > speed ? own : speed;
  }
  /* CVODE's first step is at least 2e-14 of the interval that it is told of. */
  it->first_span = 1e8 / speed;
  return !it->s->CVodeReInit(it->memory, 0, it->vector);
}

/* Where the next step would end if nothing stopped it. */
INLINE double planned_end(const Integrator *it) {
  double step = it->first_span;
  if (!it->is_fresh && !it->method) it->s->CVodeGetCurrentStep(it->memory, &step);
  return it->origin + (it->now + step);
}

/* One step, to `limit` at most. Returns the time reached, or NaN. */
OUTLINE double take_step(Integrator *it, double limit) {
  double stop = limit - it->origin, inner = 0;
  it->before = it->now;
  if (!it->is_fresh && !it->method) it->s->CVodeGetCurrentTime(it->memory, &inner);
  if (stop <= inner || stop <= it->now || stop < SHORTEST_STEP) return limit;
  if (it->method) {
    double longest = stop - it->now, step = it->method->step(it, longest);
    it->is_fresh = 0, it->now = step == longest ? stop : it->now + step;
    return step != step ? NAN : step == longest ? limit : fmin(it->origin + it->now, limit);
  }
  it->s->CVodeSetStopTime(it->memory, stop);
  int flag = it->s->CVode(it->memory, fmin(stop, it->first_span), it->vector, &it->now, CV_ONE_STEP);
  it->is_fresh = 0;
  return flag < 0 ? NAN : flag == CV_TSTOP_RETURN ? limit : fmin(it->origin + it->now, limit);
}

/* The unknowns at a time within the last step. They last until the next call. */
OUTLINE const double *solution_at(Integrator *it, double t) {
  double inner = fmax(t - it->origin, it->before);
  if (it->method && inner < it->now) return it->method->solution_after(it, inner - it->before);
  if (inner >= it->now || it->s->CVodeGetDky(it->memory, inner, 0, it->spare)) return it->y;
  return it->between;
}

#endif
