"""A script that reads a network with pyAgrum: python agrum_process.py FILE METHOD GIGABYTES OUT.

pyAgrum is compiled code. A damaged file can crash it, and a few lines can ask it for a table of terabytes. So it runs
in a process of its own, with a limit on memory. This imports nothing of the project, to start quickly.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def _limit_memory(gigabytes: float) -> None:
    with suppress(ImportError, OSError, ValueError, OverflowError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int((gigabytes + 1) * 1e9),) * 2)


def _read(path: str, method: str, gigabytes: float, out: Path) -> dict[str, Any]:
    """Write all tables to ``out``, one after the other. Return the nodes, or what is wrong."""
    import pyagrum

    _limit_memory(gigabytes)
    network, nodes = pyagrum.BayesNet(), []
    try:
        warnings = getattr(network, method)(path) or ""
        if any(words in warnings for words in ("Not enough data", "Too many data")):
            return {"error": warnings}
        with out.open("wb") as file:
            for node in sorted(network.nodes()):
                table, variable = network.cpt(node), network.variable(node)
                nodes.append({"name": variable.name(), "states": variable.labels(), "parents": table.names[:0:-1]})
                table.toarray().astype(float).tofile(file)
    except Exception as error:  # its errors share no class
        return {"error": str(error) or type(error).__name__}
    return {"nodes": nodes}


if __name__ == "__main__":
    sys.path.pop(0)  # this folder's modules are no libraries
    source, load, most, target = sys.argv[1:]
    Path(f"{target}.json").write_text(json.dumps(_read(source, load, float(most), Path(target))), encoding="utf-8")
