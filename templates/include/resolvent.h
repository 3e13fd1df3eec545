/* Steps of the master equation while its rates stay as they are. With the resolvent
   R = inverse(I - gamma Q), the generating function of the Laguerre polynomials gives

       exp(x gamma Q) p = sum over k of L_k(x) (I - R)^k R p.

   Cut short, that is Norsett's restricted Pade approximation. One factoring serves all terms, and they
   serve every time within the step. Q p is never formed, so no fast rate rounds a slow one away. */
#ifndef SYMKIN_RESOLVENT_H
#define SYMKIN_RESOLVENT_H
#include "elimination.h"
#include "integrator.h"

/* A step is this many times gamma. With so many terms or more, it damps every mode that lies within
   about 80 degrees of the negative axis, and no later L_k is larger than LARGEST_WEIGHT. */
#define STEP_OVER_GAMMA 7.0
#define FEWEST_TERMS 6
#define LARGEST_WEIGHT 8.0
/* More terms allow longer steps, but all are kept in memory. */
#define USUAL_TERMS 28
#define MOST_TERMS 36
#define MOST_GROWTH 8.0
#define LEAST_GROWTH 1.4 /* less is not worth new factors */

typedef struct {
  StepMethod method;
  Factors factors;
  const volatile int64_t *cancel;
  double *vectors; /* the solution, one between steps, the weights of errors, and then the terms */
  double gamma;    /* of the next step */
  int terms;       /* of the last */
  int has_failed;  /* for want of memory, or since it was cancelled */
} Resolvent;

INLINE double *term_of(const Integrator *it, int k) { return it->y + (3 + k) * it->size; }

/* R p, where the factors have the shift 1 / gamma. What is lost is a probability already, not a time. */
OUTLINE void apply_resolvent(Factors *f, const double *p, double *result) {
  solve_forward(f, p, result, NULL);
  for (int64_t i = 0; i < f->q->size; i++) result[i] *= f->shift;
}

/* Returns how many terms reach the tolerance, or 0; and by what factor each is smaller than the last. */
OUTLINE int sum_terms(Integrator *it, Resolvent *r, double *ratio) {
  int64_t size = it->size;
  double *weights = it->y + 2 * size, errors[MOST_TERMS];
  for (int k = 0; k < MOST_TERMS && !*r->cancel; k++) {
    double *term = term_of(it, k), squares = 0;
    const double *before = k ? term - size : it->y;
    apply_resolvent(&r->factors, before, term);
    for (int64_t i = 0; i < size && !k; i++)
      weights[i] = LARGEST_WEIGHT / error_allowed(it, i, fmax(fabs(before[i]), fabs(term[i])));
    for (int64_t i = 0; i < size && k; i++) {
      double error = weights[i] * (term[i] = before[i] - term[i]);
      squares += error * error;
    }
    errors[k] = sqrt(squares / size);
    if (k + 1 < FEWEST_TERMS) continue;
    if (errors[k] <= 1) return *ratio = pow(errors[k] * it->relative / LARGEST_WEIGHT, 1.0 / k), k + 1;
    /* Terms fall ever more slowly, as the modes that fall fastest die out. */
    if (!(errors[k] * pow(errors[k] / errors[k - 4], (MOST_TERMS - 1 - k) / 4.0) <= 1 / sqrt(it->relative))) break;
  }
  return 0;
}

OUTLINE const double *sum_at(Integrator *it, double elapsed) {
  const Resolvent *r = (Resolvent *)it->method;
  double x = elapsed * r->factors.shift, weight = 1, earlier = 0;
  memset(it->between, 0, it->size * sizeof(double));
  for (int k = 0; k < r->terms; k++) {
    add_multiple(it->between, weight, term_of(it, k), it->size);
    double next = ((2 * k + 1 - x) * weight - k * earlier) / (k + 1);
    earlier = weight, weight = next;
  }
  return it->between;
}

/* The solution at the start of a step stays where the weights were, for a step that is taken back. */
OUTLINE const double *resolvent_at(Integrator *it, double elapsed) {
  return elapsed > 0 ? sum_at(it, elapsed) : it->y + 2 * it->size;
}

OUTLINE double resolvent_step(Integrator *it, double longest) {
  Resolvent *r = (Resolvent *)it->method;
  double ratio = 0, most_growth = MOST_GROWTH;
  for (;; r->gamma = fmin(r->gamma / 3, longest / STEP_OVER_GAMMA), most_growth = 1) {
    if (r->gamma < SHORTEST_STEP) return NAN;
    if (*r->cancel || (r->factors.shift != 1 / r->gamma && !factor_shifted(&r->factors, 1 / r->gamma, r->cancel)))
      return r->has_failed = 1, NAN;
    if ((r->terms = sum_terms(it, r, &ratio))) break;
  }
  double step = fmin(STEP_OVER_GAMMA * r->gamma, longest);
  memcpy(it->y + 2 * it->size, it->y, it->size * sizeof(double));
  memcpy(it->y, sum_at(it, step), it->size * sizeof(double));
  /* The terms of a mode that decays at the rate u / gamma fall by u / (1 + u). */
  double wanted = pow(it->relative / LARGEST_WEIGHT, 1.0 / (USUAL_TERMS - 1));
  double growth = fmin(wanted / (1 - wanted) * (1 - ratio) / ratio, most_growth);
  if (growth >= LEAST_GROWTH && step < longest) r->gamma *= growth;
  it->first_span = STEP_OVER_GAMMA * r->gamma;
  return step;
}

/* In place of open_integrator, once the links have been analysed. A gamma of 0 is chosen afresh. */
OUTLINE int open_resolvent(Integrator *it, Resolvent *r, const volatile int64_t *cancel, double relative, double absolute) {
  const Links *q = r->factors.q;
  int64_t size = q->size + 1;
  free(r->vectors);
  if (!(r->vectors = malloc((3 + MOST_TERMS) * size * sizeof(double)))) return 0;
  r->method = (StepMethod){resolvent_step, resolvent_at}, r->cancel = cancel;
  *it = (Integrator){.method = &r->method, .y = r->vectors, .between = r->vectors + size, .size = size,
                     .relative = relative, .absolute = absolute};
  if (r->gamma == 0) {
    double fastest = greatest_rate(q);
    r->gamma = fastest > 0 ? 0.5 / fastest : 1;
  }
  it->first_span = STEP_OVER_GAMMA * r->gamma;
  return 1;
}

#endif
