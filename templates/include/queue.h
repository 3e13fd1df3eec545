/* What a run is waiting for, in order of time. An entry is a row of `width` doubles. */
#ifndef SYMKIN_QUEUE_H
#define SYMKIN_QUEUE_H
#include <stdlib.h>
#include "lanes.h"

/* The columns. ORDER counts the waits begun, and breaks ties. */
enum { WAIT_TIME, WAIT_ORDER, WAIT_CAUSE, WAIT_VALUES };

typedef struct {
  double *data;
  int64_t first, end, room;
} Rows;

/* Waits that end in the order in which they began, as those of a fixed delay do, stand in a line
   at a constant cost. The others go in a binary heap. */
typedef struct {
  Rows line, heap;
} Queue;

OUTLINE int make_room(Rows *rows, int width) {
  if (2 * rows->first > rows->end) {
    rows->end -= rows->first;
    memmove(rows->data, rows->data + rows->first * width, rows->end * width * sizeof(double));
    rows->first = 0;
    return 1;
  }
  int64_t room = 2 * rows->room + 64;
  double *data = realloc(rows->data, room * width * sizeof(double));
  if (data) rows->data = data, rows->room = room;
  return data != NULL;
}

/* A new last row, or NULL if there is no memory for it. */
INLINE double *append_row(Rows *rows, int width) {
  if (rarely(rows->end == rows->room) && !make_room(rows, width)) return NULL;
  return rows->data + rows->end++ * width;
}

INLINE int comes_before(const double *a, const double *b) {
  return a[WAIT_TIME] < b[WAIT_TIME] || (a[WAIT_TIME] == b[WAIT_TIME] && a[WAIT_ORDER] < b[WAIT_ORDER]);
}

INLINE int64_t queue_length(const Queue *q) { return q->line.end - q->line.first + q->heap.end; }

/* Returns whether there was memory for it. */
INLINE int enqueue(Queue *q, int width, const double *row) {
  Rows *line = &q->line, *heap = &q->heap;
  int in_order = line->first == line->end || !comes_before(row, line->data + (line->end - 1) * width);
  double *place = append_row(in_order ? line : heap, width);
  if (!place) return 0;
  for (int64_t i = in_order ? 0 : heap->end - 1; i > 0; i = (i - 1) / 2) {
    double *parent = heap->data + (i - 1) / 2 * width;
    if (!comes_before(row, parent)) break;
    memcpy(place, parent, width * sizeof(double));
    place = parent;
  }
  memcpy(place, row, width * sizeof(double));
  return 1;
}

/* The row that is due first, or NULL. */
INLINE const double *first_in(const Queue *q, int width) {
  const double *head = q->line.first < q->line.end ? q->line.data + q->line.first * width : NULL;
  return q->heap.end && !(head && comes_before(head, q->heap.data)) ? q->heap.data : head;
}

/* Drop the first row, and return the next. */
INLINE const double *dequeue(Queue *q, int width) {
  Rows *heap = &q->heap;
  if (first_in(q, width) != heap->data) {
    q->line.first++;
  } else {
    double *place = heap->data, *last = heap->data + --heap->end * width;
    for (int64_t i = 1; i < heap->end; i = 2 * i + 1) {
      i += i + 1 < heap->end && comes_before(heap->data + (i + 1) * width, heap->data + i * width);
      if (!comes_before(heap->data + i * width, last)) break;
      memcpy(place, heap->data + i * width, width * sizeof(double));
      place = heap->data + i * width;
    }
    memmove(place, last, width * sizeof(double));
  }
  return first_in(q, width);
}

INLINE void empty_queue(Queue *q) { q->line.first = q->line.end = q->heap.end = 0; }

INLINE void free_queue(Queue *q) {
  free(q->line.data);
  free(q->heap.data);
}

#endif
