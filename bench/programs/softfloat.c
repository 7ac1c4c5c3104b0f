/* Doubles in software: bodies under gravity, the Mandelbrot set and a filter. The host's FPU gives the answers. */
#include "bench.h"

#define BODIES 6

typedef struct {
  double position[3], velocity[3], mass;
} Body;

HOT(bodies, Body bodies[BODIES]);
HOT(history, double history[4][2]);

static double uniform(u32 *seed) { return (int)(next_random(seed) % 20001 - 10000) * 1e-4; }

static u32 mix_double(u32 sum, double value) {
  union {
    double value;
    u64 bits;
  } both = {value};
  return mix(mix(sum, both.bits), both.bits >> 32);
}

static double square_root(double value) {
  ASSERT(value > 0);
  double root = (value + 1) * 0.5;
  for (int i = 0; i < 4; i++) root = (root + value / root) * 0.5;
  return root;
}

static NOINLINE void advance(double step) {
  for (Body *a = bodies; a < bodies + BODIES; a++) {
    for (Body *b = a + 1; b < bodies + BODIES; b++) {
      double offset[3], squared = 0.01;
      for (int k = 0; k < 3; k++) {
        offset[k] = a->position[k] - b->position[k];
        squared += offset[k] * offset[k];
      }
      double pull = step / (squared * square_root(squared));
      for (int k = 0; k < 3; k++) {
        a->velocity[k] -= offset[k] * b->mass * pull;
        b->velocity[k] += offset[k] * a->mass * pull;
      }
    }
    for (int k = 0; k < 3; k++) a->position[k] += a->velocity[k] * step;
  }
}

static NOINLINE int escape_time(double real, double imaginary) {
  double x = 0, y = 0;
  int count = 0;
  for (; count < 40 && x * x + y * y < 4; count++) {
    double next = x * x - y * y + real;
    y = 2 * x * y + imaginary;
    x = next;
  }
  ASSERT(x < 100);
  return count;
}

static NOINLINE double low_pass(double level) {
  for (int stage = 0; stage < 4; stage++) {
    double *z = history[stage];
    double w = level + 1.143 * z[0] - 0.4128 * z[1];
    level = 0.0675 * (w + z[1]) + 0.1349 * z[0];
    z[1] = z[0];
    z[0] = w;
  }
  ASSERT(level < 10);
  return level;
}

u32 run_round(u32 seed) {
  u32 sum = 0;
  for (int i = 0; i < BODIES; i++) {
    for (int k = 0; k < 3; k++) {
      bodies[i].position[k] = uniform(&seed);
      bodies[i].velocity[k] = uniform(&seed) * 0.1;
    }
    bodies[i].mass = uniform(&seed) + 1.5;
  }
  for (int i = 0; i < 10; i++) advance(0.01);
  for (int i = 0; i < BODIES; i++) sum = mix_double(sum, bodies[i].position[i % 3]);
  for (int i = 0; i < 100; i++) {
    double real = uniform(&seed) * 1.5 - 0.5;
    sum = mix(sum, escape_time(real, uniform(&seed)));
  }
  memset(history, 0, sizeof history);
  for (int i = 0; i < 300; i++) sum = mix_double(sum, low_pass(uniform(&seed)));
  return sum;
}
