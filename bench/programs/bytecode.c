/* A stack machine whose switch becomes a jump table. It runs a sieve, Collatz walks and a recursive function. */
#include "bench.h"

enum {
  HALT, PUSH, GET, SET, LOAD, STORE, DUP, DROP, SWAP, ADD, SUB, MUL, AND, XOR, SHL, SHR, LESS, EQUAL,
  JUMP, IF, UNLESS, CALL, RETURN, EMIT, LABEL,
};

enum { I, J, N, SEED };
enum { CLEAR, OUTER, STRIKE, NEXT, WALK, STEP, EVEN, STEPPED, FIB, LEAF, LABELS };

#define LIMIT 3000
#define INCREMENT(variable) GET, variable, PUSH, 1, ADD, SET, variable
#define WHILE_BELOW(variable, limit, label) GET, variable, PUSH, limit, LESS, IF, label

static const int16_t source[] = {
    PUSH, 0, SET, I,
    LABEL, CLEAR, PUSH, 0, GET, I, STORE, INCREMENT(I), WHILE_BELOW(I, LIMIT, CLEAR),
    PUSH, 2, SET, I,
    LABEL, OUTER, GET, I, LOAD, IF, NEXT, GET, I, DUP, EMIT, SET, J,
    LABEL, STRIKE, PUSH, 1, GET, J, STORE, GET, J, GET, I, ADD, SET, J, WHILE_BELOW(J, LIMIT, STRIKE),
    LABEL, NEXT, INCREMENT(I), WHILE_BELOW(I, LIMIT, OUTER),

    PUSH, 0, SET, I,
    LABEL, WALK, GET, SEED, GET, I, PUSH, 3, SHL, XOR, PUSH, 4095, AND, PUSH, 2, ADD, SET, N,
    LABEL, STEP, GET, N, DUP, PUSH, 1, AND, UNLESS, EVEN, PUSH, 3, MUL, PUSH, 1, ADD, JUMP, STEPPED,
    LABEL, EVEN, PUSH, 1, SHR,
    LABEL, STEPPED, DUP, SET, N, DUP, EMIT, PUSH, 1, EQUAL, UNLESS, STEP,
    INCREMENT(I), WHILE_BELOW(I, 100, WALK),

    PUSH, 18, CALL, FIB, EMIT, HALT,
    LABEL, FIB, DUP, PUSH, 2, LESS, IF, LEAF,
    DUP, PUSH, 1, SUB, CALL, FIB, SWAP, PUSH, 2, SUB, CALL, FIB, ADD, RETURN,
    LABEL, LEAF, DROP, PUSH, 1, RETURN,
};

HOT(code, u8 code[2 * COUNT(source)]);
HOT(stack, u32 stack[64]);
HOT(variables, u32 variables[4]);
HOT(cells, u32 cells[LIMIT]);

/* An opcode is a byte, and an operand two. The second pass knows the labels. */
static void assemble(void) {
  u16 labels[LABELS] = {0};
  for (int pass = 0; pass < 2; pass++) {
    u8 *out = code;
    for (u32 i = 0; i < COUNT(source); i++) {
      int op = source[i];
      if (op == LABEL) {
        labels[source[++i]] = out - code;
        continue;
      }
      *out++ = op;
      int jumps = op >= JUMP && op <= CALL;
      if (jumps || (op >= PUSH && op <= SET)) {
        u16 operand = jumps ? labels[source[++i]] : source[++i];
        *out++ = operand;
        *out++ = operand >> 8;
      }
    }
  }
}

#define OPERAND (pc += 2, pc[-2] | pc[-1] << 8)
#define BINARY(operator) top--, top[0] = top[0] operator top[1]

static NOINLINE u32 interpret(void) {
  const u8 *pc = code, *returns[32];
  u32 *top = stack, depth = 0, sum = 0, value;
  for (;;) {
    switch (*pc++) {
    case HALT: return sum;
    case PUSH: ASSERT(top < stack + COUNT(stack) - 1); *++top = OPERAND; break;
    case GET: *++top = variables[OPERAND]; break;
    case SET: variables[OPERAND] = *top--; break;
    case LOAD: ASSERT(*top < LIMIT); *top = cells[*top]; break;
    case STORE: ASSERT(*top < LIMIT); cells[top[0]] = top[-1]; top -= 2; break;
    case DUP: top[1] = top[0]; top++; break;
    case DROP: top--; break;
    case SWAP: value = top[0]; top[0] = top[-1]; top[-1] = value; break;
    case ADD: BINARY(+); break;
    case SUB: BINARY(-); break;
    case MUL: BINARY(*); break;
    case AND: BINARY(&); break;
    case XOR: BINARY(^); break;
    case SHL: BINARY(<<); break;
    case SHR: BINARY(>>); break;
    case LESS: BINARY(<); break;
    case EQUAL: BINARY(==); break;
    case JUMP: value = OPERAND; pc = code + value; break;
    case IF: value = OPERAND; if (*top--) pc = code + value; break;
    case UNLESS: value = OPERAND; if (!*top--) pc = code + value; break;
    case CALL: ASSERT(depth < COUNT(returns)); value = OPERAND; returns[depth++] = pc; pc = code + value; break;
    case RETURN: ASSERT(depth > 0); pc = returns[--depth]; break;
    case EMIT: sum = mix(sum, *top--); break;
    default: ASSERT(0);
    }
  }
}

u32 run_round(u32 seed) {
  assemble();
  variables[SEED] = seed;
  return interpret();
}
