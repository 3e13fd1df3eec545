/* What Python hands a stepper that integrates: a Job of one run, and what only such a stepper
   needs. symkin/solving/task.py mirrors this layout. Every field is eight bytes wide. */
#ifndef SYMKIN_TASK_H
#define SYMKIN_TASK_H

/* Why a job has STATUS_STALLED. The culprit is a parameter's number, or -1. */
enum {
  TROUBLE_NONE,              /* the run loop's own reasons */
  TROUBLE_NOT_FINITE,        /* culprit: an unknown whose derivative is not */
  TROUBLE_STEP_FAILED,       /* culprit: the unknown that moves fastest */
  TROUBLE_CRAWLING,          /* likewise */
  TROUBLE_NEGATIVE_VARIANCE, /* culprit: that variance */
  TROUBLE_UNSETTLED,         /* there is no steady state; culprit: an unknown that still moves */
  TROUBLE_DRIVEN,            /* there is none, since the clock keeps changing rates or events */
  TROUBLE_TOO_MANY_STATES,
  TROUBLE_TOO_MANY_OUTCOMES
};

typedef struct {
  Job job;
  const void *sundials; /* the functions of integrator.h */
  double absolute;      /* the absolute tolerance; the job's is the relative one */
  volatile double reached; /* the time so far, for progress */
  int64_t trouble;
  int64_t steps;

  int64_t kept;
  const int64_t *columns; /* [kept] parameters' numbers */
  double *values;         /* [outputs][kept] */

  /* The master equation alone. */
  double allowed_loss;
  int64_t most_states, most_links;
  int64_t followed;
  const int64_t *species;   /* [followed] numbers; the others stay at their initial counts */
  const int64_t *relevant;  /* [reactions]: whether it changes one of those */
  volatile int64_t states;  /* how many there are now */
  int64_t sets;             /* how many sets of states there have been */
  /* Takes an output: [states][followed] counts, and their probabilities and then the lost one. */
  void (*deliver)(const double *counts, const double *probabilities);
} Task;

#endif
