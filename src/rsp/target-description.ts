import { REGISTER_NAMES } from '../chip/opcodes.js';
import type { Field } from '../debug/fields.js';
import { REGISTERS, type Register, RegisterNumber } from '../debug/registers.js';
import type { DescriptionLevel } from './dialect.js';

const FIRST_EXTRA: number = 72;

function featureOf({ group }: Register, number: number): string {
  return number < FIRST_EXTRA ? `org.gnu.gdb.mips.${group}` : 'toshiba.r3900';
}

function flagsType(id: string, fields: readonly Field[]): string[] {
  const enums = fields.flatMap(({ name, values }) =>
    values
      ? [
          `<enum id="${name}" size="4">`,
          ...values.map((value, n) => `<evalue name="${value}" value="${n}"/>`),
          '</enum>',
        ]
      : [],
  );
  const members = fields.map(
    ({ name, start, end, values }) =>
      `<field name="${name}" start="${start}" end="${end}"${values ? ` type="${name}"` : ''}/>`,
  );
  return [...enums, `<flags id="${id}" size="4">`, ...members, '</flags>'];
}

/** The register without its fields, if the client would reject them or show only their lowest bits. */
function simplified(register: Register, level: DescriptionLevel): Register {
  const { type } = register;
  if (typeof type !== 'object' || level === 'fields') return register;
  const isReadable = level === 'flags' && type.every(({ start, end }) => start === end);
  return isReadable ? register : { ...register, type: undefined };
}

function typeOf({ name, group, type }: Register): string | undefined {
  if (typeof type === 'object') return `${name}_fields`;
  return type ?? (/^f\d/.test(name) ? 'ieee_single' : group === 'apu' ? 'uint32' : undefined);
}

function registerElement(register: Register, number: number): string {
  const { name, group } = register;
  const attributes = {
    name,
    bitsize: 32,
    regnum: number,
    type: typeOf(register),
    group: group === 'fpu' ? 'float' : group === 'cp0' || group === 'apu' ? group : undefined,
    // LLDB gets the ABI's names from here.
    altname: REGISTER_NAMES.at(number),
    // Otherwise GDB writes them back after each call of a function, over whatever the function did.
    'save-restore': number > RegisterNumber.pc ? 'no' : undefined,
  };
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return `<reg ${given.map(([key, value]) => `${key}="${value}"`).join(' ')}/>`;
}

/** GDB's target.xml. With any OS ABI but "none", gdb-multiarch would step by planting breakpoints. */
export function targetDescription(level: DescriptionLevel): string {
  const registers = REGISTERS.map((register) => simplified(register, level));
  const features = [...new Set(registers.map(featureOf))].flatMap((feature) => {
    const members = [...registers.entries()].filter(([number, register]) => featureOf(register, number) === feature);
    return [
      `<feature name="${feature}">`,
      ...members.flatMap(([, { name, type }]) => (typeof type === 'object' ? flagsType(`${name}_fields`, type) : [])),
      ...members.map(([number, register]) => registerElement(register, number)),
      '</feature>',
    ];
  });
  return [
    '<?xml version="1.0"?>',
    '<!DOCTYPE target SYSTEM "gdb-target.dtd">',
    '<target version="1.0">',
    '<architecture>mips:3900</architecture>',
    ...(level === 'fields' ? ['<osabi>none</osabi>'] : []),
    ...features,
    '</target>',
  ].join('\n');
}
