// Writes the functions of branchy.c and wide.c. They come in three layers, each calling the one below, and no two are alike.

/**
 * @param {{helpers: number, services: number, handlers: number, commands?: number}} counts The functions in each layer,
 * and the cases in the switch of `execute`
 * @returns {string} C source, the same at every call
 */
export function generateFunctions(counts) {
  const layers = [
    { name: 'helper', count: counts.helpers, statements: 3 },
    { name: 'service', count: counts.services, statements: 5 },
    { name: 'handler', count: counts.handlers, statements: 6 },
  ];
  let state = 3901;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (choices) => choices[below(choices.length)];
  const any = (...makers) => pick(makers)();
  const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

  const local = () => pick(['a', 'b', 'c']);
  const field = () => pick([`unit->words[${below(15)}]`, `unit->halves[${below(16)}]`, `unit->bytes[${below(32)}]`]);
  const value = () =>
    any(
      () => `${local()} + ${field()}`,
      () => `${local()} ^ ${below(65536)}`,
      () => `(${local()} >> ${1 + below(15)}) + ${local()}`,
      () => `${local()} * ${3 + 2 * below(20)} + ${below(100)}`,
      () => `table[${local()} & 255]`,
    );
  // Most branches in real code lean one way; a few are a toss-up.
  const condition = () =>
    any(
      () => `(${local()} & ${15 << below(12)}) != 0`,
      () => `(${local()} & 255) < ${pick([8, 24, 232, 248])}`,
      () => `${field()} != ${below(256)}`,
      () => `${local()} > ${below(4096)} && (${local()} & ${31 << below(8)})`,
      () => `(${local()} & 63) == ${below(64)} || ${field()} == ${1 + below(255)}`,
      () => `unit->flags & ${2 ** below(16)}`,
    );
  const simple = () =>
    any(
      () => `${local()} += ${value()};`,
      () => `${local()} ^= table[${local()} & 255];`,
      () => `${field()} = ${value()};`,
      () => `${local()} -= ${field()}; events++;`,
      () => `unit->flags ^= ${local()} & ${2 ** below(16)};`,
    );
  const statement = (callees, depth) => {
    const inner = () => (depth > 0 ? statement(callees, depth - 1) : simple());
    const call = () => (callees ? `${local()} += ${callees.name}_${below(callees.count)}(unit, c, a);` : simple());
    const cases = () => times(3 + below(4), (index) => `case ${index}: ${simple()} break;`).join(' ');
    if (below(12) === 0) return `switch (${local()} & 7) { ${cases()} }`;
    return any(
      simple,
      call,
      () => `if (${condition()}) { ${inner()} ${simple()} }`,
      () => `if (${condition()}) { ${inner()} } else { ${inner()} }`,
      () => `if (${condition()}) { ${call()} } else { ${simple()} }`,
      () => `if ((${local()} & 31) == ${below(32)}) return ${value()};`,
      () => `for (u32 i = 0; i < ${3 + below(6)}; i++) { c += unit->bytes[i + ${below(24)}]; ${simple()} }`,
    );
  };

  const functions = layers.flatMap(({ name, count, statements }, layer) =>
    times(count, (index) =>
      [
        `static NOINLINE u32 ${name}_${index}(Unit *unit, u32 a, u32 b) {`,
        `  u32 c = a ^ table[b & 255];`,
        ...(index % 8 === 0 ? ['  ASSERT(unit != NULL);'] : []),
        ...times(statements, () => `  ${statement(layers[layer - 1], 1)}`),
        '  return a + (b ^ c);',
        '}',
      ].join('\n'),
    ),
  );
  if (counts.commands) {
    const command = (index) => `  case ${index}: ${statement(layers[1], 1)} ${statement(layers[0], 0)} break;`;
    functions.push(
      [
        `#define COMMANDS ${counts.commands}`,
        'static NOINLINE u32 execute(u32 command, Unit *unit, u32 a, u32 b) {',
        '  u32 c = a ^ b;',
        '  switch (command) {',
        ...times(counts.commands, command),
        '  }',
        '  return a + (b ^ c);',
        '}',
      ].join('\n'),
    );
  }
  const handlers = times(layers.at(-1).count, (index) => `handler_${index}`).join(', ');
  return `${functions.join('\n\n')}\n\nstatic u32 (*const handlers[])(Unit *, u32, u32) = {${handlers}};\n`;
}
