/** A part of an asserted expression whose value is worth showing. */
export interface ShownValue {
  readonly text: string;
  /** What to ask GDB for after a failure. */
  readonly expression: string;
  /** For one that was kept as it was evaluated: the variable that says whether it was. */
  readonly flag?: string;
}

export interface Assertion {
  /** The same expression, which also keeps in convenience variables what must not be evaluated twice. */
  readonly expression: string;
  readonly values: readonly ShownValue[];
}

export const MOST_VALUES: number = 8;
const DEEPEST_NESTING: number = 20;

const TOKEN: RegExp = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|->|<<=?|>>=?|&&|\|\||[=!<>]=|\+\+|--|[\w$.]+|\S/g;
const COMPARISON: RegExp = /^(?:&&|\|\||[=!<>]=|[<>])$/;
/** These bind more loosely than a comparison, so parentheses round an operand that has one would change the meaning. */
const LOOSE: RegExp = /^[&|^?:,=]$/;
const LITERAL: RegExp = /^-?\s*(?:\d[\w.]*|'.*'|".*")$/;
/** A call, a change, or an argument of the enclosing `define`. */
const UNREPEATABLE: RegExp = /(?<!sizeof)(?<=[\w)\]])\s*\(|\+\+|--|(?<![=!<>])=(?!=)|<<=|>>=|\$arg/;

interface Token {
  readonly text: string;
  readonly start: number;
  /** How many brackets are open around it. A bracket is outside its own pair. */
  readonly depth: number;
}

function tokensOf(expression: string): Token[] {
  let depth = 0;
  return [...expression.matchAll(TOKEN)].map(({ 0: text, index: start }) => {
    if (')]}'.includes(text)) depth--;
    return { text, start, depth: '([{'.includes(text) ? depth++ : depth };
  });
}

/** The operands of the comparisons and logical operators at this depth, and of those in `(...)` and `!(...)`. */
function operandsOf(tokens: readonly Token[], depth: number): Token[][] {
  const operands: Token[][] = [[]];
  for (const token of tokens) {
    if (token.depth === depth && COMPARISON.test(token.text)) operands.push([]);
    else operands.at(-1)?.push(token);
  }
  return operands.flatMap((operand) => {
    const outer = operand.filter((token) => token.depth === depth).map(({ text }) => text);
    const isGroup = /^!?\(\)$/.test(outer.join('')) && depth < DEEPEST_NESTING;
    return isGroup ? operandsOf(operand.slice(outer.length - 1, -1), depth + 1) : operand.length > 0 ? [operand] : [];
  });
}

/** Whether evaluating it a second time changes nothing. */
export function isRepeatable(expression: string): boolean {
  return !UNREPEATABLE.test(expression);
}

/** `errors = 1` holds whatever `errors` was. To keep the result of a call, as `$p = malloc(4)` does, is deliberate. */
export function isMistakenAssignment(source: string): boolean {
  const sign = tokensOf(source).find(({ text, depth }) => text === '=' && depth === 0);
  if (!sign || /[-+*/%&|^]$/.test(source.slice(0, sign.start))) return false;
  return !source.startsWith('$') || isRepeatable(source.slice(sign.start + 1));
}

export function parseAssertion(source: string): Assertion {
  const values: ShownValue[] = [];
  let expression = '';
  let copied = 0;
  for (const operand of operandsOf(tokensOf(source), 0)) {
    const [first, last] = [operand[0], operand.at(-1) as Token];
    const text = source.slice(first.start, last.start + last.text.length);
    if (LITERAL.test(text) || values.length === MOST_VALUES) continue;
    if (isRepeatable(text)) {
      if (!values.some((value) => value.text === text)) values.push({ text, expression: text });
    } else if (!operand.some((token) => token.depth === first.depth && LOOSE.test(token.text))) {
      const [variable, flag] = ['value', 'kept'].map((name) => `$tx39_${name}${values.length}`);
      values.push({ text, expression: variable, flag });
      expression += `${source.slice(copied, first.start)}(${flag} = 1, ${variable} = (${text}))`;
      copied = first.start + text.length;
    }
  }
  return { expression: expression + source.slice(copied), values };
}
