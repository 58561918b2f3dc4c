"""The command line: parse, run one command, and turn its end into an exit status."""

import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from hvrp_mip.cli.arguments import Exit, new_parser
from hvrp_mip.errors import FaultsError, InputError
from hvrp_mip.text import printable

__all__ = ["main"]


class _Notices(logging.Handler):
    """Looks up standard error each time, since the live progress line stands in for it."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        print(label + printable(record.getMessage()), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = new_parser().parse_args(argv)
    logger, notices = logging.getLogger("hvrp_mip"), _Notices()
    logger.addHandler(notices)
    logger.setLevel(logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO)
    try:
        from hvrp_mip.cli.commands import COMMANDS

        return COMMANDS[arguments.command](arguments)
    except InputError as error:
        for fault in error.faults if isinstance(error, FaultsError) else [str(error)]:
            print(f"error: {printable(fault)}", file=sys.stderr)
        return Exit.BAD_INPUT
    except OSError as error:  # such as a full disk behind standard output
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return Exit.BAD_INPUT
    except MemoryError:
        print("error: the problem does not fit in this computer's memory", file=sys.stderr)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        print("stopped by Ctrl-C", file=sys.stderr)
        return Exit.INTERRUPTED
    finally:
        logger.removeHandler(notices)


def run() -> NoReturn:
    """The program's entry point."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")  # it logs tracebacks
    gc.set_threshold(100_000)  # imports and models make many objects and little garbage
    status = main()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if threading.active_count() > 1:  # a compiler or solver that was left behind
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # a last collection over numba's and Pyomo's objects would only delay the exit
    sys.exit(int(status))
