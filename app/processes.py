"""Run one of the project's modules as a child of the API, for work that a thread would slow."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process
from types import ModuleType
from typing import Any


async def start_module(module: ModuleType, *arguments: str, **options: Any) -> Process:
    """Its last argument is this process's id, for `die_with_parent`; its output is a pipe."""
    # The same packages as this process has, however it came by them.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = (sys.executable, "-P", "-m", module.__name__, *arguments, str(os.getpid()))
    return await asyncio.create_subprocess_exec(*command, stdout=PIPE, env=environment, **options)
