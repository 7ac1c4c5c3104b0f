# A test: tx39 test --image examples/demo/demo.elf examples/demo/flight.gdb
tbreak main
continue
tx39-assert next_height(6) == 3

break report if flight->start == 27
continue
tx39-assert longest.steps == 111 && longest.peak == 9232

continue
tx39-assert $_exitcode == 0
