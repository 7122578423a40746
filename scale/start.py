"""What `tarry scale` becomes: start.py KEY=VALUE...

With no words it says whether this Python can draw the picture. Any Python 3 can read this file.
"""

import importlib.util
import json
import os
import sys


def fitness() -> str:
    if sys.hexversion < 0x03090000:
        return json.dumps({"lacks": "a recent version (it is " + sys.version.split()[0] + ")"})
    if importlib.util.find_spec("matplotlib") is None:
        return json.dumps({"status": "ok", "python": sys.executable, "is_last_resort": True})
    return json.dumps({"status": "ok", "python": sys.executable})


def main() -> int:
    # No window is opened, and matplotlib refuses to load if this names a notebook's backend.
    os.environ["MPLBACKEND"] = "agg"
    if len(sys.argv) == 1:
        print("\n" + fitness())
        return 0
    sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
    from tarry_scale.command import execute
    return execute(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
