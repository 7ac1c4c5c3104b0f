"""What `tx39 test` loads ahead of a script that uses Python. It sets `error_path` first."""

import re
import sys

import gdb

plain_execute = gdb.execute
plain_parse_and_eval = gdb.parse_and_eval
READS_MEMORY = re.compile(r"\s*(p|print|printf|output|x|call)\b")


def note_exception(kind, value, traceback):
    """GDB prints an exception in a callback or a sourced file, and goes on."""
    with open(error_path, "ab") as errors:
        text = "%s: %s" % (kind.__name__, value)
        errors.write((text.rstrip(": ") + "\n").encode("utf-8", "replace"))
    sys.__excepthook__(kind, value, traceback)


def has_ended():
    return not gdb.selected_inferior().pid


def is_hidden():
    return int(plain_parse_and_eval("$tx39_hidden")) != 0


def hide_memory():
    if has_ended() and not is_hidden():
        plain_execute("tx39-hide-memory")


def reveal_memory():
    if is_hidden():
        plain_execute("tx39-reveal-memory")


def restore_memory():
    """Memory stays hidden only where the script will reveal it again: in its own Python, and not in a callback."""
    if int(plain_parse_and_eval("$tx39_in_python")):
        hide_memory()
    else:
        reveal_memory()


def execute(command, *args, **options):
    if READS_MEMORY.match(command):
        hide_memory()
    else:
        reveal_memory()
    try:
        return plain_execute(command, *args, **options)
    finally:
        restore_memory()


def parse_and_eval(*args, **options):
    if not has_ended() or is_hidden():
        return plain_parse_and_eval(*args, **options)
    hide_memory()
    try:
        value = plain_parse_and_eval(*args, **options)
        if value.type.code != gdb.TYPE_CODE_FUNC:
            value.fetch_lazy()
        return value
    finally:
        restore_memory()


sys.excepthook = note_exception
gdb.execute = execute
gdb.parse_and_eval = parse_and_eval
# Only then does GDB call the hook.
plain_execute("set python print-stack full")
