/* What Python hands a stepper: one block of runs, and where to put the results.
   symkin/run/job.py mirrors this layout. Every field is eight bytes wide. */
#ifndef SYMKIN_JOB_H
#define SYMKIN_JOB_H
#include <stdint.h>

enum {
  STATUS_OK,
  STATUS_CANCELLED,
  STATUS_BAD_PROPENSITY, /* culprit: the reaction; value: its propensity */
  STATUS_LEAP_FAILED,    /* only without retry; value: the length of the leap */
  STATUS_COUNT_OVERFLOW, /* culprit: the species that would pass 2**53 */
  STATUS_BAD_ASSIGNMENT, /* culprit: the event; value: what it would have assigned */
  STATUS_EVENT_CASCADE,  /* culprit: an event that is still due */
  STATUS_EVENT_OVERTAKEN, /* culprit: an event due twice over, with two sets of values */
  STATUS_STALLED,        /* time cannot advance; culprit: an event, or -1 for the propensities */
  STATUS_NO_MEMORY,
  STATUS_BAD_DRAW,        /* culprit: the draw whose arguments are impossible */
  STATUS_BAD_START,       /* culprit: a species, or SPECIES + a parameter; value: what was drawn */
  STATUS_BAD_COEFFICIENT, /* culprit: the reaction; value: what was drawn */
  STATUS_BAD_DELAY,       /* culprit: a reaction, or REACTIONS + an event; value: the delay */
  STATUS_QUEUE_FULL,      /* culprit: likewise */
  STATUS_BAD_PERIOD,      /* culprit: the event; value: the period of its sk.every */
  STATUS_TRACE_FULL,      /* value: the rows that there was room for */
  STATUS_BAD_DERIVATIVE,  /* culprit: a quantity; value: its right side */
  STATUS_SINGULAR,        /* no piece is short enough; culprit and value: a quantity */
  STATUS_CRAWLING         /* too many pieces; likewise */
};

enum { TALLY_FIRINGS, TALLY_EXPLICIT, TALLY_IMPLICIT, TALLY_REJECTED, TALLIES };

typedef int64_t *Sums; /* [runs][outputs][reactions] */

typedef struct {
  int64_t runs;
  const int64_t *run_numbers; /* [runs]; with the key, all that a run's random numbers depend on */
  const uint64_t *key;        /* [4] */
  const double *parameters;   /* [runs][parameters], in the model's order; NaN is to be drawn */
  int64_t parameter_stride;   /* doubles from one run to the next; 0 where they share a row */
  const double *initial;      /* [runs][species], constant species too */
  int64_t initial_stride;
  const double *series; /* the place of each table, and then the tables: see series.h */

  double start;
  int64_t outputs;
  const double *times;  /* [outputs], increasing, none before the start */
  const int64_t *leaps; /* [outputs]; fixed-step methods: equal leaps up to each output time */
  double tolerance;     /* the adaptive method */
  int64_t retry;        /* whether a failed leap is covered again, or ends the job */

  int64_t recorded;
  const int64_t *record; /* [recorded] species numbers */
  int64_t *counts;       /* [runs][outputs][recorded] */
  double *assigned;      /* [runs][outputs][parameters that events change or runs draw], or NULL */
  int64_t *tallies;      /* [runs][TALLIES] */

  /* For a module that was compiled to watch for them. */
  double *stop_times;  /* [runs]; NaN until a run stops */
  Sums *reaction_sums; /* one for each name that it was compiled with, such as `fired` */
  double *trace;       /* [trace_room][time, cause, species] */
  int64_t trace_room;
  int64_t traced;

  /* What runs leave for a later job, and what they take from an earlier one. */
  double *endings;    /* [runs][those parameters, then whether each condition held], or NULL */
  void *left_waiting; /* the module's own; `run` returns these rows as bytes */
  int64_t resumes;
  const double *held;          /* [runs][events] */
  const double *waiting;       /* rows as in queue.h */
  const int64_t *waiting_from; /* [runs + 1]: each run's first row */

  const volatile int64_t *cancel; /* polled many times a second; non-zero stops the job */
  volatile int64_t written;       /* outputs so far, of runs * outputs, for progress */

  int64_t status;
  int64_t failed_run; /* its place in this block */
  int64_t culprit;
  double failed_time;
  double failed_value;
  double *failed_state; /* [species] */
} Job;

#endif
