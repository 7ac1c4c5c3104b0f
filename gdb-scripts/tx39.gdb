# Commands for a tx39 server. They need no Python. Load them with:
#
#   mips-elf-gdb -x "$(tx39 gdb-scripts)/tx39.gdb" firmware.elf

# GDB has $_gdb_major from version 9, and $_thread from 7.2.
init-if-undefined $_gdb_major = 0
init-if-undefined $_thread = -1

define tx39-connect
  # Before 7.2, GDB gets no description from the server, and names $debug and $depc only for this architecture.
  if $_thread == -1
    set architecture mips:3900
  end
  if $argc == 0
    target extended-remote 127.0.0.1:1234
  else
    target extended-remote $arg0
  end
  # From 13 on, GDB's index has no kseg addresses, so it finds no lines in a file that it has not read in full.
  if $_gdb_major >= 13
    maintenance expand-symtabs
  end
end
document tx39-connect
Connect to a tx39 server: tx39-connect [HOST:PORT]
The default is 127.0.0.1:1234. After this, "run" starts a fresh machine.
end

# A newer GDB warns of an old command's name even as it reads a definition, unless the name is only an argument.
define tx39-old-command
  $arg0
end
document tx39-old-command
For use by the other tx39 commands: run a command that newer versions of GDB have renamed.
end

define tx39-refresh
  if $_gdb_major >= 11
    maintenance flush register-cache
    maintenance flush dcache
  else
    tx39-old-command flushregs
    set stack-cache off
    set stack-cache on
  end
end
document tx39-refresh
Make GDB read the registers and the stack again.
Use it after a monitor command that moves the program, such as "goto" or "snapshot load".
end

define tx39-reset
  monitor reset
  tx39-refresh
  echo Both are flushed now.\n
end
document tx39-reset
Reset the chip and the board, and hold at the first instruction.
end

define tx39-cp0
  monitor cp0
end
document tx39-cp0
Show the CP0 registers, with their fields decoded.
end

define tx39-apu
  monitor apu
end
document tx39-apu
Show the address protection unit, with its fields decoded.
end

define tx39-interrupted
  if $argc == 0
    monitor interrupted
  else
    monitor interrupted $arg0
  end
  tx39-refresh
end
document tx39-interrupted
Look at the code that an exception interrupted: tx39-interrupted [LEVEL|off]
Its frames and variables can be read as usual. Level 1, the default, is the innermost exception.
"tx39-interrupted off", or any resume, goes back to the handler.
end

define tx39-backtrace
  tx39-interrupted off
  backtrace
  if $argc == 0
    tx39-interrupted
  else
    tx39-interrupted $arg0
  end
  backtrace
  tx39-interrupted off
end
document tx39-backtrace
In an exception handler, show its backtrace and that of the code it interrupted: tx39-backtrace [LEVEL]
end

# GDB has no command that raises an error, so this names something that does not exist.
define tx39-fail
  output tx39_assertion_failed
end
document tx39-fail
Stop the script with an error.
end

# GDB splits a command's arguments at spaces, and has no way to name all of them. Before version 8 it takes only 10.
define tx39-assert
  if $argc == 0 || $argc > 16
    echo tx39-assert takes an expression of 1 to 16 words. Write a longer one with fewer spaces.\n
    tx39-fail
  end
  if $argc == 1
    set $tx39_holds = !!($arg0)
  end
  if $argc == 2
    set $tx39_holds = !!($arg0 $arg1)
  end
  if $argc == 3
    set $tx39_holds = !!($arg0 $arg1 $arg2)
  end
  if $argc == 4
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3)
  end
  if $argc == 5
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4)
  end
  if $argc == 6
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5)
  end
  if $argc == 7
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6)
  end
  if $argc == 8
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7)
  end
  if $argc == 9
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8)
  end
  if $argc == 10
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9)
  end
  if $argc == 11
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10)
  end
  if $argc == 12
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10 $arg11)
  end
  if $argc == 13
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10 $arg11 $arg12)
  end
  if $argc == 14
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10 $arg11 $arg12 $arg13)
  end
  if $argc == 15
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10 $arg11 $arg12 $arg13 $arg14)
  end
  if $argc == 16
    set $tx39_holds = !!($arg0 $arg1 $arg2 $arg3 $arg4 $arg5 $arg6 $arg7 $arg8 $arg9 $arg10 $arg11 $arg12 $arg13 $arg14 $arg15)
  end
  if !$tx39_holds
    echo Assertion failed:
    echo \ $arg0
    if $argc > 1
      echo \ $arg1
    end
    if $argc > 2
      echo \ $arg2
    end
    if $argc > 3
      echo \ $arg3
    end
    if $argc > 4
      echo \ $arg4
    end
    if $argc > 5
      echo \ $arg5
    end
    if $argc > 6
      echo \ $arg6
    end
    if $argc > 7
      echo \ $arg7
    end
    if $argc > 8
      echo \ $arg8
    end
    if $argc > 9
      echo \ $arg9
    end
    if $argc > 10
      echo \ $arg10
    end
    if $argc > 11
      echo \ $arg11
    end
    if $argc > 12
      echo \ $arg12
    end
    if $argc > 13
      echo \ $arg13
    end
    if $argc > 14
      echo \ $arg14
    end
    if $argc > 15
      echo \ $arg15
    end
    echo \n
    set $tx39_failed = -1
    tx39-fail
  end
end
document tx39-assert
Stop the script with an error unless an expression is true: tx39-assert EXPRESSION
Under "tx39 test", a failure also shows the line, the values and a backtrace.
end
