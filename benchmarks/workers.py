"""Calls in another process, under a time limit."""

import contextlib
import multiprocessing
import os

import psutil


class Failed(Exception):
    """The call raised an error, or its process died."""


class Worker:
    """A process that starts when first called, and keeps its state until it is closed."""

    def __init__(self, **environment):
        self._environment = environment
        self._process = None

    def call(self, function, *arguments, limit=120):
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs, self._environment))
            self._process.start()
            theirs.close()
        try:
            self._pipe.send((function, arguments))
            if not self._pipe.poll(limit):
                self.close()
                raise TimeoutError(f"no answer in {limit:g} s")
            error, value = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
            raise Failed("the process died") from None
        if error:
            raise Failed(error)
        return value

    def close(self):
        """End the process, and any compiler or solver that it started."""
        if self._process is not None:
            with contextlib.suppress(psutil.NoSuchProcess):
                children = psutil.Process(self._process.pid).children(recursive=True)
                self._process.kill()
                for child in children:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        child.kill()
            self._process.join()
            self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()


def _serve(pipe, environment):
    os.environ.update(environment)
    with contextlib.suppress(EOFError, KeyboardInterrupt):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send((None, function(*arguments)))
            except Exception as error:
                pipe.send((f"{type(error).__name__}: {error}"[:300], None))
