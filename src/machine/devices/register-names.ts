import type { DeviceType } from './catalogue.js';

const UART_REGISTERS: readonly string[] = ['DATA', 'IER', 'IIR', 'LCR', 'MCR', 'LSR', 'MSR', 'SCR'];

/** By the offset of the word. */
const WORD_REGISTERS: Readonly<Partial<Record<DeviceType, Readonly<Record<number, string>>>>> = {
  timer: { 0: 'PERIOD', 4: 'CONTROL', 8: 'STATUS', 12: 'COUNT', 16: 'TIME_LOW', 20: 'TIME_HIGH' },
  'tx3904-irc': { 0: 'ISR', 4: 'IMR', 16: 'ILR0', 20: 'ILR1', 24: 'ILR2', 28: 'ILR3' },
  'tx3904-timer': {
    0: 'TCR',
    4: 'TISR',
    8: 'CPRA',
    12: 'CPRB',
    16: 'ITMR',
    32: 'CCDR',
    48: 'PMGR',
    64: 'WTMR',
    240: 'TRR',
  },
  'tx3904-serial': { 0: 'SLCR', 4: 'SLSR', 8: 'SDICR', 12: 'SDISR', 16: 'SFCR', 20: 'SBGR', 32: 'TFIFO', 48: 'RFIFO' },
};

/** The register that an access at a byte offset reaches, where the device has names for them. */
export function registerName(
  type: DeviceType,
  offset: number,
  isWrite: boolean,
  stride: number = 1,
): string | undefined {
  if (type !== '16550') return WORD_REGISTERS[type]?.[offset & ~3];
  const name = UART_REGISTERS[Math.floor(offset / stride)];
  return name === 'IIR' && isWrite ? 'FCR' : name;
}
