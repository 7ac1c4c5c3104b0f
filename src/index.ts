export { createMachine } from './api/create.js';
export type { Device, GdbServer, Machine, MachineOptions, Pin, Place, RunOptions, Source, Stop } from './api/types.js';
export { UserError } from './common/user-error.js';
export type { Firmware, Kernel, KernelTask, Value } from './debug/tasks/plugin-types.js';
