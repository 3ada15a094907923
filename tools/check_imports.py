"""Each module named on the command line needs only what its system and Python provide."""

import re
import sys

import lief

# It remarks on harmless details of what zig links.
lief.logging.disable()

# Windows 10 has the C runtime, behind the names api-ms-win-crt-*.
WINDOWS_LIBRARIES = r"(?i)(kernel32|api-ms-win-crt-[\w-]+|python3\d*)\.dll"
# What the linker did not find in macOS's C library must be Python's, or libc++'s: namespace std,
# new and delete, and what exceptions need.
MACOS_SYMBOLS = (
    r"__?Py\w+|__Z(NK?|T[ISV]N?)?St\w+|__Z(n[wa]|d[la])\w+"
    r"|___cxa_\w+|___gxx_personality_v0|__ZTVN10__cxxabiv1\w+"
)


def strangers(path):
    module = lief.parse(path)
    if isinstance(module, lief.PE.Binary):
        names = [library.name for library in module.imports]
        known = WINDOWS_LIBRARIES
    else:
        names = [binding.symbol.name for binding in module.bindings if binding.library_ordinal < 0]
        defined = {symbol.name for symbol in module.exported_symbols}
        names = [name for name in names if name not in defined]
        known = MACOS_SYMBOLS
    assert names, f"{path} does not even import Python"
    return sorted({name for name in names if not re.fullmatch(known, name)})


if __name__ == "__main__":
    for path in sys.argv[1:]:
        if names := strangers(path):
            sys.exit(f"{path} also needs: {', '.join(names)}")
        print(f"{path}: needs only the system and Python")
