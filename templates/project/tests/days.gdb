# A test is a GDB script. It fails at the first assertion that does not hold.
break days_for
continue
tx39-assert cycles == 0x1000000000000
finish
tx39-assert $ == 65
