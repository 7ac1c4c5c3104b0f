// Describes the kernel in kernel.c, so that GDB shows its tasks as threads: tx39 serve --plugin plugin.mjs ...

/** @type {import('tx39-gdbserver').Kernel} */
export const kernel = {
  running: (firmware) => firmware.variable('current').number || undefined,

  tasks: (firmware) =>
    firmware.variable('tasks').elements.map((task, n) => {
      const stack = firmware.variable('stacks').at(n).member('room');
      const saved = (name) => task.member(`context.${name}`);
      return {
        id: task.address,
        name: task.member('name').text,
        state: task.member('state').text.toLowerCase(),
        stack: { base: stack.address, size: stack.size },
        registers: () => {
          const registers = { pc: saved('pc').number, hi: saved('hi').number, lo: saved('lo').number };
          // $k0 and $k1 belong to the handler.
          for (let r = 1; r < 32; r++) if (r !== 26 && r !== 27) registers[`r${r}`] = saved('registers').at(r).number;
          return registers;
        },
      };
    }),
};
