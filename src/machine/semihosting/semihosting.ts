import type { Trap } from '../../chip/exceptions.js';
import { Reg } from '../../chip/opcodes.js';
import type { Root } from '../root.js';
import { type CallResult, HostCalls } from './calls.js';
import type { SemihostingHost } from './host.js';
import { HostFiles } from './host-files.js';
import { MONITOR_SERVICES, MONITOR_TABLE, type Service } from './monitor-table.js';
import { UHI_SERVICES } from './uhi.js';

/** `break 1023` and `break 0,1023`, with which every libgloss program ends. */
const EXIT_WORDS: readonly unknown[] = [0x03ff000d, 0x0000ffcd];
/** `sdbbp 1` as the assembler encodes it, and as the manual does. */
const UHI_SDBBP_WORDS: readonly unknown[] = [0x0001000e, 0x0000004e];
const UHI_SYSCALL_WORD: number = 0x0000004c;

/** Recognises the ways in which firmware calls its host, and serves them. */
export class Semihosting {
  readonly entryPoints: readonly number[];
  readonly files: HostFiles;
  readonly calls: HostCalls;

  constructor(
    private readonly machine: SemihostingHost,
    private readonly hasMonitor: boolean,
    root: Root | undefined,
  ) {
    this.entryPoints = hasMonitor ? [...MONITOR_SERVICES.keys()] : [];
    this.files = new HostFiles(root);
    this.calls = new HostCalls(machine, this.files);
  }

  /** The monitor's table overlaps the chip's vectors, so firmware with a ROM of its own does without it. */
  serviceAt(pc: number): Service | undefined {
    const { machine } = this;
    const service = this.hasMonitor && !machine.core.cpu.userMode ? MONITOR_SERVICES.get(pc) : undefined;
    return service && !machine.space.holdsCode(MONITOR_TABLE.vaddr, MONITOR_TABLE.size) ? service : undefined;
  }

  enter(pc: number): 'proceed' | 'stop' | 'served' {
    const service = this.serviceAt(pc);
    const { cpu } = this.machine.core;
    if (!service) return 'proceed';
    if (!this.serve(service)) return 'stop';
    cpu.jump(cpu.regs[Reg.ra]);
    return 'served';
  }

  /** Undefined if the trap is not a call to the host. */
  trap(trap: Trap): 'stop' | 'ignore' | undefined {
    const { regs } = this.machine.core.cpu;
    if (trap.name === 'Bp' && EXIT_WORDS.includes(trap.word)) {
      this.machine.exit(regs[Reg.a0]);
      return 'stop';
    }
    const service = this.isUhiCall(trap) ? UHI_SERVICES[regs[Reg.t9]] : undefined;
    if (!service) return undefined;
    const result = this.serve(service);
    if (result?.errno !== undefined) regs[Reg.v1] = result.errno;
    return result ? 'ignore' : 'stop';
  }

  /** Firmware may have a `syscall 1` of its own. UHI callers set $2 to 1. */
  private isUhiCall(trap: Trap): boolean {
    if (trap.name === 'DBp') return UHI_SDBBP_WORDS.includes(trap.word);
    if (trap.name !== 'Sys' || trap.word !== UHI_SYSCALL_WORD) return false;
    return this.machine.core.cpu.regs[Reg.v0] === 1 || !this.machine.supervisor.hasHandler(trap);
  }

  private serve(service: Service): CallResult {
    const { regs } = this.machine.core.cpu;
    const args = [Reg.a0, Reg.a1, Reg.a2, Reg.a3].map((index) => regs[index] >>> 0);
    const result = service(this.calls, args, this.machine);
    if (result) regs[Reg.v0] = result.value;
    this.machine.charge(0);
    return result;
  }
}
