"""python3 -I -S FOLDER/verify FOLDER"""

import gc
import os
import sys

if not __package__:
    # Run as a folder, it loads itself as a package. No file there can then pose as a module of the standard
    # library, and the modules are read from their source.
    folder = sys.path.pop(0)
    sys.pycache_prefix, sys.dont_write_bytecode = os.devnull, True
    package = sys.modules["verify"] = type(sys)("verify")
    package.__path__, __package__, __spec__ = [folder], "verify", None

if __name__ == "__main__":
    from .command import main

    gc.disable()  # Millions of objects live to the end, and hardly any form cycles.
    sys.exit(main(sys.argv[1:]))
