"""One exchange with a UM-Bridge server: ``python -P THIS FOLDER``, from request.json to reply.json.

It is a program of its own, since the client library has no time limit and a process can be stopped.
"""

import json
import signal
import sys
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

_PATIENCE = 30  # s for a server to say what it serves


def _silent(*_: Any) -> NoReturn:
    raise SystemExit(f"the server has not answered in {_PATIENCE} s")


def exchange(request: dict[str, Any]) -> dict[str, Any]:
    """Gives the model's sizes, and its output if the request has values that suit them."""
    umbridge, url, config = import_module("umbridge"), request["url"], request["config"]
    signal.signal(signal.SIGALRM, _silent)
    # A server may be deaf while it works on another run.
    signal.alarm(0 if request["values"] else _PATIENCE)
    served = umbridge.supported_models(url)
    name = request["model"] or (served[0] if len(served) == 1 else None)
    if name not in served:
        return {"served": served}
    model = umbridge.HTTPModel(url, name)
    reply = {"name": name, "inputs": model.get_input_sizes(config), "outputs": model.get_output_sizes(config)}
    if request["values"] and len(request["values"]) == sum(reply["inputs"]):
        values = iter(request["values"])
        reply["output"] = model([list(islice(values, size)) for size in reply["inputs"]], config)
    return reply


def _cause(error: BaseException) -> str:
    while not isinstance(error, json.JSONDecodeError) and (earlier := error.__cause__ or error.__context__):
        error = earlier
    if isinstance(error, json.JSONDecodeError):
        return f"the server answered '{' '.join(error.doc.split())[:100]}', which is not UM-Bridge's JSON"
    return " ".join(str(error).split())


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    try:
        answer = exchange(json.loads((folder / "request.json").read_bytes()))
    except Exception as failure:
        sys.exit(_cause(failure))
    (folder / "reply.json").write_text(json.dumps(answer))
