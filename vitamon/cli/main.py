"""The `vitamon` command."""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from types import ModuleType

from vitamon.errors import Stopped, VitamonError
from vitamon.version import VERSION

MEASURED, UNUSABLE, NO_PULSE, INTERRUPTED = 0, 2, 3, 130
# Each is a module of this package with a `run(arguments)`, imported only when asked for.
_COMMANDS = {
    "measure": "find the beats, heart rate and HRV in videos or colour traces",
    "study": "make a table of HRV by person and condition from a folder of recordings",
    "live": "see beats as they happen, from a camera or a file",
    "simulate": "write a simulated study: videos, ECGs and a manifest",
    "check": "check a study's frame rates, references and offsets",
    "train": "train a model, and test it on unseen people",
    "evaluate": "score a method on a study",
    "report": "compare finished runs",
    "export": "write an ONNX and TFLite bundle for phones",
    "cache": "show the size of the cache, limit it or clear it",
    "serve": "serve the web app over HTTPS, for a phone on the local network",
    "benchmark": "time and score vitamon beside bare decoding and open-rppg",
}


def complain(message: object, kind: str = "error") -> None:
    print(f"vitamon: {kind}: {message}", file=sys.stderr)


def guarded(action: Callable[[], int]) -> int:
    """Run a command, turning what a user can mend into a message and an exit status."""
    try:
        return action()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return MEASURED
    except VitamonError as error:
        complain(error)
    except OSError as error:
        complain(f"{error.filename or 'writing or reading'}: {error.strerror or error}")
    except MemoryError:
        complain("out of memory")
    except Stopped as stop:
        complain(stop, "stopped")
        return stop.status
    except KeyboardInterrupt:
        complain("interrupted", "stopped")
        return INTERRUPTED
    return UNUSABLE


def _import_for_good(name: str) -> ModuleType:
    """What imports make lasts as long as the process, so the garbage collector need never search it."""
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _spare_the_cores(command: str) -> None:
    """NumPy reads this as it is loaded, and a user's own value stands."""
    if command in ("measure", "study", "live", "train", "evaluate"):
        # NumPy's matrices are tiny here, and idle BLAS threads spin on a core that the decoder or torch needs.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else list(argv)
    parser = argparse.ArgumentParser(
        "vitamon",
        description="Time every heartbeat from an ordinary camera. Not a medical device.",
        epilog="commands:\n" + "\n".join(f"  {name:10} {what}" for name, what in _COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=_COMMANDS, metavar="COMMAND", help="see below; each has its own --help")
    if argv[:1] == ["--version"]:
        print(VERSION)
        return MEASURED
    command = parser.parse_args(argv[:1]).command
    own_process = "numpy" not in sys.modules
    if own_process:
        _spare_the_cores(command)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    load = _import_for_good if own_process else importlib.import_module
    return guarded(lambda: load(f"vitamon.cli.{command}").run(argv[1:]))
