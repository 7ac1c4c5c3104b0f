/* Buffers go from a pool through queues and back. Each operation masks interrupts, two or three calls deep. */
#include "kernel.h"

typedef struct Buffer {
  struct Buffer *next;
  u32 words[6];
} Buffer;

typedef struct {
  Buffer *first, *last;
  u32 length;
} Queue;

static Buffer buffers[64];
static Queue pool, queues[4];
static u32 sent;

static NOINLINE void put(Queue *queue, Buffer *buffer) {
  u32 status = mask_interrupts();
  buffer->next = NULL;
  if (queue->length++) queue->last->next = buffer;
  else queue->first = buffer;
  queue->last = buffer;
  set_status(status);
}

static NOINLINE Buffer *take(Queue *queue) {
  u32 status = mask_interrupts();
  Buffer *buffer = queue->first;
  if (buffer) {
    queue->first = buffer->next;
    queue->length--;
  }
  set_status(status);
  return buffer;
}

/* One section inside another, whose end must leave interrupts masked. */
static NOINLINE void post(Queue *queue, Buffer *buffer) {
  u32 status = mask_interrupts();
  put(queue, buffer);
  sent += 1 + (get_status() & STATUS_ENABLE);
  set_status(status);
}

static NOINLINE void produce(u32 value) {
  Buffer *buffer = take(&pool);
  if (!buffer) return;
  for (u32 i = 0; i < COUNT(buffer->words); i++) buffer->words[i] = next_random(&value);
  post(&queues[value % COUNT(queues)], buffer);
}

static NOINLINE u32 consume(Queue *queue, u32 sum) {
  Buffer *buffer = take(queue);
  if (!buffer) return sum + 1;
  for (u32 i = 0; i < COUNT(buffer->words); i++) sum = mix(sum, buffer->words[i]);
  put(&pool, buffer);
  return sum + (get_status() & STATUS_ENABLE);
}

u32 run_round(u32 seed) {
  u32 sum = sent = 0;
  set_status(STATUS_ENABLE);
  pool = (Queue){0};
  memset(queues, 0, sizeof queues);
  for (u32 i = 0; i < COUNT(buffers); i++) put(&pool, &buffers[i]);
  for (u32 i = 0; i < 3000; i++) {
    produce(next_random(&seed));
    sum = consume(&queues[i % COUNT(queues)], sum);
  }
  return mix(sum, sent);
}
