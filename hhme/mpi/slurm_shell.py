"""Telling a command in a Slurm shell from a task of a parallel step.

A command typed after `srun -n 4 --pty bash` inherits the variables of task 0 of 4, though no other
task runs it. A step or batch job that is started from that shell inherits `SLURM_PTY_PORT` in its
turn. The variables cannot tell those apart, so this module looks at the process that Slurm started.
"""

import os


def in_slurm_shell() -> bool:
    """Whether this process belongs to an interactive shell or a batch script, and not to a step."""
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID") != "0":
        return False  # only task 0 is given the terminal
    import psutil

    try:
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        # In a container the number may be that of some other process.
        parent = task.parent()
        if task.pid != os.getpid() and not (parent and parent.name().startswith("slurmstepd")):
            return True
        words = task.cmdline()[1:]
        if any(word.endswith("/slurm_script") for word in words):
            return True
        # A shell is given no script, and runs each command in a process group of its own.
        has_no_script = all(word.startswith("-") for word in words)
        return bool(task.terminal()) and (has_no_script or os.getpgid(task.pid) != os.getpgrp())
    except (KeyError, ValueError, OSError, psutil.Error):
        return True
