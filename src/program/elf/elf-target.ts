import { UserError } from '../../common/user-error.js';
import { type ElfFile, SectionType, SegmentType } from './elf-file.js';

const EM_MIPS: number = 8;
const EM_MIPS_RS3_LE: number = 10;

const OTHER_CPUS: Readonly<Partial<Record<number, string>>> = {
  2: 'SPARC',
  3: 'x86',
  4: '68000',
  20: 'PowerPC',
  21: 'PowerPC',
  40: 'Arm',
  42: 'SuperH',
  62: 'x86-64',
  83: 'AVR',
  94: 'Xtensa',
  183: 'AArch64',
  243: 'RISC-V',
};

const enum FileType {
  Relocatable = 1,
  Executable = 2,
  Shared = 3,
  Core = 4,
}

/** Fields of e_flags. */
const enum Flag {
  N32 = 0x20,
  AbiMask = 0xf000,
  O64 = 0x2000,
  Eabi64 = 0x4000,
  MicroMips = 0x02000000,
  Mips16 = 0x04000000,
}

/** By the top four bits of e_flags. The R3900 is marked as MIPS I, with a machine number for its additions. */
const ISAS: readonly string[] = [
  'MIPS I',
  'MIPS II',
  'MIPS III',
  'MIPS IV',
  'MIPS V',
  'MIPS32',
  'MIPS64',
  'MIPS32r2',
  'MIPS64r2',
  'MIPS32r6',
  'MIPS64r6',
];

/** Offsets and values in .MIPS.abiflags. */
const enum AbiFlags {
  Size = 24,
  FpAbiOffset = 7,
  AsesOffset = 12,
  FpAny = 0,
  FpSoft = 3,
  AseMips16 = 0x400,
  AseMicroMips = 0x800,
}

const STATIC_FLAGS: string = '-static -no-pie -fno-pic -mno-abicalls';

/** Refuses a file that is not a statically linked 32-bit MIPS program. */
export function checkTarget(elf: ElfFile): void {
  const problem = wrongCpu(elf) ?? wrongLinking(elf);
  if (problem !== undefined) throw new UserError(`${elf.name} ${problem}`);
}

function wrongCpu(elf: ElfFile): string | undefined {
  if (elf.machine !== EM_MIPS && elf.machine !== EM_MIPS_RS3_LE) {
    const cpu = OTHER_CPUS[elf.machine] ?? `another CPU (ELF machine ${elf.machine})`;
    return `is built for ${cpu}, not MIPS; use a MIPS cross compiler, such as mips-linux-gnu-gcc -march=r3900`;
  }
  const remedy = 'rebuild with -march=r3900 -mabi=32';
  if (elf.is64Bit) return `is a 64-bit program, and the R3900 is a 32-bit CPU; ${remedy}`;
  const abi = wideAbi(elf.flags);
  return abi && `uses the ${abi} ABI, which needs 64-bit registers; ${remedy}`;
}

function wideAbi(flags: number): string | undefined {
  if (flags & Flag.N32) return 'n32';
  if ((flags & Flag.AbiMask) === Flag.O64) return 'o64';
  return (flags & Flag.AbiMask) === Flag.Eabi64 ? 'EABI64' : undefined;
}

function wrongLinking(elf: ElfFile): string | undefined {
  switch (elf.type) {
    case FileType.Relocatable:
      return 'is an object file that has not been linked; link it (without -c) and give the result';
    case FileType.Shared:
      return `is a position-independent executable (PIE) or a shared library; rebuild with ${STATIC_FLAGS}`;
    case FileType.Core:
      return 'is a core dump; give the program itself';
    case FileType.Executable:
      return elf.programHeaders().some(({ type }) => type === SegmentType.Interpreter || type === SegmentType.Dynamic)
        ? `is dynamically linked, and the board has no dynamic loader; rebuild with ${STATIC_FLAGS}`
        : undefined;
    default:
      return `is not an executable (ELF type ${elf.type}); give a linked program`;
  }
}

/** Only warnings: flags say what the compiler was allowed to use, not what the program runs. */
export function targetWarnings(elf: ElfFile): string[] {
  const warnings: string[] = [];
  const abiFlags = abiFlagsOffset(elf);
  const ases = abiFlags === undefined ? 0 : elf.word(abiFlags + AbiFlags.AsesOffset);
  const fpAbi = abiFlags === undefined ? AbiFlags.FpAny : elf.bytes[abiFlags + AbiFlags.FpAbiOffset];
  const isa = elf.flags >>> 28;
  if (isa !== 0) {
    const name = ISAS[isa] ?? 'an unknown ISA';
    warnings.push(`is built for ${name} and may use instructions that the R3900 lacks; rebuild with -march=r3900`);
  }
  if (elf.flags & Flag.Mips16 || ases & AbiFlags.AseMips16) {
    warnings.push('holds MIPS16 code, which the R3900 cannot run; rebuild without -mips16');
  }
  if (elf.flags & Flag.MicroMips || ases & AbiFlags.AseMicroMips) {
    warnings.push('holds microMIPS code, which the R3900 cannot run; rebuild without -mmicromips');
  }
  if (fpAbi !== AbiFlags.FpAny && fpAbi !== AbiFlags.FpSoft) {
    warnings.push('is built for an FPU, and the R3900 has none; rebuild with -msoft-float');
  }
  return warnings.map((warning) => `${elf.name} ${warning}`);
}

function abiFlagsOffset(elf: ElfFile): number | undefined {
  const offset = (
    elf.sectionHeaders().find(({ type, size }) => type === SectionType.MipsAbiFlags && size >= AbiFlags.Size) ??
    elf.programHeaders().find(({ type, fileSize }) => type === SegmentType.MipsAbiFlags && fileSize >= AbiFlags.Size)
  )?.offset;
  return offset !== undefined && offset + AbiFlags.Size <= elf.bytes.length ? offset : undefined;
}
