# Commands for a tx39 server. They need no Python. Load them with:
#
#   mips-elf-gdb -x "$(tx39 gdb-scripts)/tx39.gdb" firmware.elf

define tx39-connect
  if $argc == 0
    target extended-remote 127.0.0.1:1234
  else
    target extended-remote $arg0
  end
end
document tx39-connect
Connect to a tx39 server: tx39-connect [HOST:PORT]
The default is 127.0.0.1:1234. After this, "run" starts a fresh machine.
end

define tx39-refresh
  # GDB has $_gdb_major from version 9, and these maintenance commands from 11.
  init-if-undefined $_gdb_major = 0
  if $_gdb_major >= 11
    maintenance flush register-cache
    maintenance flush dcache
  else
    # Through eval, since a newer GDB would warn of the name as it reads this file.
    eval "flushregs"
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

# GDB splits a command's arguments at spaces, and has no way to name all of them.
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
    set $tx39_word = 0
    while $tx39_word < $argc
      eval "echo \\ $arg%d", $tx39_word++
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
