/* Calls through pointers: methods of mixed objects, a sort with callbacks, and a table-driven state machine. */
#include "bench.h"

typedef struct Shape Shape;

typedef struct {
  u32 (*area)(const Shape *);
  void (*move)(Shape *, int step);
} Methods;

struct Shape {
  const Methods *methods;
  int x, y;
  u32 width, height;
};

typedef struct Link Link;

struct Link {
  void (*state)(Link *, u8 byte);
  void (*deliver)(Link *);
  u32 left, check, good, bad;
};

HOT(shapes, Shape shapes[1000]);
HOT(order, Shape *order[1000]);
HOT(link, Link link);

static u32 square_area(const Shape *s) { return s->width * s->width; }
static u32 box_area(const Shape *s) { return s->width * s->height; }
static u32 triangle_area(const Shape *s) { return s->width * s->height / 2; }
static u32 circle_area(const Shape *s) { return s->width * s->width * 201 >> 8; }
static u32 ellipse_area(const Shape *s) { return s->width * s->height * 201 >> 8; }
static u32 frame_area(const Shape *s) {
  ASSERT(s->width > 0);
  return 2 * (s->width + s->height);
}

static void slide(Shape *s, int step) { s->x += step; }
static void fall(Shape *s, int step) { s->y = s->y > step ? s->y - step : 1000; }
static void grow(Shape *s, int step) { s->width = (s->width + step) % 256 + 1; }
static void drift(Shape *s, int step) {
  ASSERT(step >= 0);
  s->x += s->methods->area(s) & 7;
  s->y += step;
}

static const Methods classes[] = {
    {square_area, slide}, {box_area, fall},      {triangle_area, drift},
    {circle_area, grow},  {ellipse_area, drift}, {frame_area, fall},
};

typedef int Compare(const Shape *, const Shape *);

static int by_x(const Shape *a, const Shape *b) { return a->x - b->x; }
static int by_y(const Shape *a, const Shape *b) { return a->y != b->y ? a->y - b->y : by_x(a, b); }
static int by_area(const Shape *a, const Shape *b) { return a->methods->area(a) - b->methods->area(b); }

static Compare *const orderings[] = {by_x, by_y, by_area};

static NOINLINE void shell_sort(Shape **items, int count, Compare *compare) {
  for (int gap = 364; gap > 0; gap /= 3) {
    for (int i = gap; i < count; i++) {
      Shape *item = items[i];
      int j = i;
      ASSERT(item != NULL);
      for (; j >= gap && compare(items[j - gap], item) > 0; j -= gap) items[j] = items[j - gap];
      items[j] = item;
    }
  }
}

static void on_idle(Link *, u8);
static void on_body(Link *, u8);

static void on_check(Link *l, u8 byte) {
  if ((l->check ^ byte) & 1) l->bad++;
  else l->deliver(l);
  l->state = on_idle;
}

static void on_escape(Link *l, u8 byte) {
  l->check += byte ^ 0x20;
  l->state = on_body;
}

static void on_body(Link *l, u8 byte) {
  ASSERT(l->left > 0);
  l->check += byte;
  if (byte >= 0xF0) l->state = on_escape;
  else if (--l->left == 0) l->state = on_check;
}

static void on_length(Link *l, u8 byte) {
  l->left = byte % 16 + 1;
  l->check = 0;
  l->state = on_body;
}

static void on_idle(Link *l, u8 byte) {
  if (byte < 0x60) l->state = on_length;
}

static void record(Link *l) { l->good = mix(l->good, l->check); }

u32 run_round(u32 seed) {
  u32 sum = 0;
  for (u32 i = 0; i < COUNT(shapes); i++) {
    u32 r = next_random(&seed);
    shapes[i] = (Shape){&classes[r % COUNT(classes)], r >> 22, r >> 12 & 1023, (r >> 8 & 255) + 1, r >> 3 & 255};
    order[i] = &shapes[i];
  }
  for (int frame = 0; frame < 30; frame++) {
    for (u32 i = 0; i < COUNT(order); i++) {
      order[i]->methods->move(order[i], frame);
      sum = mix(sum, order[i]->methods->area(order[i]));
    }
    if (frame % 10 == 0) shell_sort(order, COUNT(order), orderings[frame / 10]);
  }
  link = (Link){on_idle, record, 0, 0, 0, 0};
  for (int i = 0; i < 40000; i++) link.state(&link, next_random(&seed));
  return mix(mix(sum, link.good), link.bad);
}
