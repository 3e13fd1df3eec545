/* What a run is waiting for, in order of time. An entry is a row of `width` doubles. */
#ifndef SYMKIN_QUEUE_H
#define SYMKIN_QUEUE_H
#include <stdlib.h>
#include "lanes.h"

/* The columns. ORDER counts the delays begun, and breaks ties. */
enum { DELAY_TIME, DELAY_ORDER, DELAY_CAUSE, DELAY_VALUES };
/* The line always has two rows past its end, so that any lane may be written to without a test. */
enum { SPARE_ROWS = 2, FIRST_ROWS = 64 };

typedef struct {
  double *data;
  int64_t first, end, room; /* in doubles */
} Rows;

/* Delays that end in the order in which they began, as those of a fixed delay do, stand in a line
   at a constant cost. The others go in a binary heap. The row after the line has an infinite time. */
typedef struct {
  Rows line, heap;
  double latest;      /* the time of the last row to join the line */
  int64_t checked_to; /* the line may grow to here with no look at its room or at the limit */
} Queue;

OUTLINE int make_room(Rows *rows, int width) {
  if (2 * rows->first > rows->end) {
    rows->end -= rows->first;
    memmove(rows->data, rows->data + rows->first, rows->end * sizeof(double));
    rows->first = 0;
    return 1;
  }
  int64_t room = 2 * rows->room + FIRST_ROWS * width;
  double *data = realloc(rows->data, (room + SPARE_ROWS * width) * sizeof(double));
  if (data) rows->data = data, rows->room = room;
  return data != NULL;
}

/* A new last row, or NULL if there is no memory for it. */
INLINE double *append_row(Rows *rows, int width) {
  if (rarely(rows->end == rows->room) && !make_room(rows, width)) return NULL;
  return rows->data + (rows->end += width) - width;
}

INLINE void empty_queue(Queue *q) {
  q->line.first = q->line.end = q->heap.end = q->checked_to = 0;
  q->line.data[DELAY_TIME] = INFINITY;
  q->latest = -INFINITY;
}

/* For a queue that is all zeros. Returns whether there was memory for it. */
INLINE int open_queue(Queue *q, int width) { return make_room(&q->line, width); }

INLINE void free_queue(Queue *q) {
  free(q->line.data);
  free(q->heap.data);
}

INLINE int64_t queue_length(const Queue *q, int width) {
  return (q->line.end - q->line.first + q->heap.end) / width;
}

INLINE int comes_before(const double *a, const double *b) {
  return a[DELAY_TIME] < b[DELAY_TIME] || (a[DELAY_TIME] == b[DELAY_TIME] && a[DELAY_ORDER] < b[DELAY_ORDER]);
}

/* To a queue of fewer than `most` rows. Returns whether there was memory for it. */
INLINE int enqueue(Queue *q, int width, const double *row, int64_t most) {
  Rows *line = &q->line, *heap = &q->heap;
  int in_order = line->first == line->end || q->latest <= row[DELAY_TIME];
  double *place = append_row(in_order ? line : heap, width);
  if (!place) return 0;
  for (int64_t i = in_order ? 0 : heap->end / width - 1; i > 0; i = (i - 1) / 2) {
    double *parent = heap->data + (i - 1) / 2 * width;
    if (!comes_before(row, parent)) break;
    memcpy(place, parent, width * sizeof(double));
    place = parent;
  }
  memcpy(place, row, width * sizeof(double));
  if (in_order) q->latest = row[DELAY_TIME];
  line->data[line->end + DELAY_TIME] = INFINITY;
  int64_t allowed = line->end + (most - queue_length(q, width)) * width;
  q->checked_to = allowed < line->room ? allowed : line->room;
  return 1;
}

/* The row that is due first, or NULL. */
INLINE const double *first_in(const Queue *q) {
  const double *head = q->line.first < q->line.end ? q->line.data + q->line.first : NULL;
  return q->heap.end && !(head && comes_before(head, q->heap.data)) ? q->heap.data : head;
}

/* Drop the first row, and return the next. */
INLINE const double *dequeue(Queue *q, int width) {
  Rows *heap = &q->heap;
  if (first_in(q) != heap->data) {
    q->line.first += width;
  } else {
    double *place = heap->data, *last = heap->data + (heap->end -= width);
    for (int64_t i = width; i < heap->end; i = 2 * i + width) {
      i += width * (i + width < heap->end && comes_before(heap->data + i + width, heap->data + i));
      if (!comes_before(heap->data + i, last)) break;
      memcpy(place, heap->data + i, width * sizeof(double));
      place = heap->data + i;
    }
    memmove(place, last, width * sizeof(double));
  }
  return first_in(q);
}

/* Which lanes have a delay to begin or to end cannot be foreseen, so the two functions below treat
   all alike, with no branch. Each does nothing, and returns 0, unless the lines will serve. */
#define ALL_LANES(l) _Pragma("GCC unroll 8") for (int l = 0; l < LANES; l++)
#define UNROLLED(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < count; i++)

INLINE int push_in_order(Queue **queues, mask lanes, int width, const vec *row) {
  vec latest = splat(0), time = pick(lanes, row[DELAY_TIME], splat(INFINITY));
  unsigned full = 0, flags = lane_flags(lanes);
  ALL_LANES(l) {
    set_lane(&latest, l, queues[l]->latest);
    full |= (unsigned)(queues[l]->line.end >= queues[l]->checked_to) << l;
  }
  if (rarely((full & flags) | lane_flags(lt(time, latest)))) return 0;
  latest = pick(lanes, time, latest);
  ALL_LANES(l) {
    Queue *q = queues[l];
    double *place = q->line.data + q->line.end;
    q->line.end += (flags >> l & 1) * width;
    q->latest = lane(latest, l);
    UNROLLED(i, width) place[i] = lane(i == DELAY_TIME ? time : row[i], l);
    place[width + DELAY_TIME] = INFINITY;
  }
  return 1;
}

/* Takes the first rows into `row`, and sets the times that are `due` after them. */
INLINE int pop_in_order(Queue **queues, mask lanes, int width, vec *row, vec *due) {
  unsigned flags = lane_flags(lanes);
  int64_t heaped = 0;
  ALL_LANES(l) heaped |= queues[l]->heap.end;
  if (rarely(heaped)) return 0;
  vec next = splat(0);
  UNROLLED(i, width) row[i] = splat(0);
  ALL_LANES(l) {
    Rows *line = &queues[l]->line;
    UNROLLED(i, width) set_lane(&row[i], l, line->data[line->first + i]);
    line->first += (flags >> l & 1) * width;
    set_lane(&next, l, line->data[line->first + DELAY_TIME]);
  }
  *due = pick(lanes, next, *due);
  return 1;
}

#endif
