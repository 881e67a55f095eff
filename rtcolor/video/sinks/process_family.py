"""Child processes that never outlive this one, even if it is killed.

A child cannot be left to watch for that, as a library may hold Python's lock for as long as it waits. Linux's
parent-death signal would follow the thread that started the child, and spare the child's own children.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _EXTENDED_LIMIT_INFORMATION = 9
    _KILL_ON_JOB_CLOSE = 0x2000
    _SET_QUOTA_AND_TERMINATE = 0x0101
    """The rights to a process that putting it in a job needs."""

    class _BasicLimits(ctypes.Structure):
        """JOBOBJECT_BASIC_LIMIT_INFORMATION."""

        _fields_ = (
            ("time_limits", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_set_sizes", ctypes.c_size_t * 2),
            ("active_process_limit", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("priority_and_scheduling_classes", wintypes.DWORD * 2),
        )

    class _ExtendedLimits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

        _fields_ = (
            ("basic", _BasicLimits),
            ("io_counters", ctypes.c_uint64 * 6),
            ("memory_limits_and_peaks", ctypes.c_size_t * 4),
        )

    _kernel32 = ctypes.WinDLL("kernel32")
    _kernel32.CreateJobObjectW.restype = wintypes.HANDLE
    _kernel32.OpenProcess.restype = wintypes.HANDLE

    class ProcessFamily:
        """A job object. Windows kills all that is in it when its one handle is closed, as it is when we end."""

        def __init__(self) -> None:
            self._job = wintypes.HANDLE(_kernel32.CreateJobObjectW(None, None))
            self._children: list[subprocess.Popen[bytes]] = []
            limits = _ExtendedLimits()
            limits.basic.flags = _KILL_ON_JOB_CLOSE
            size = ctypes.sizeof(limits)
            _kernel32.SetInformationJobObject(self._job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), size)

        def start(self, command: list[str], **options: Any) -> subprocess.Popen[bytes]:
            """Starts a process that Ctrl-C does not reach. It runs even if Windows refuses it the job."""
            child = subprocess.Popen(command, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **options)
            self._children.append(child)
            handle = wintypes.HANDLE(_kernel32.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, child.pid))
            _kernel32.AssignProcessToJobObject(self._job, handle)
            _kernel32.CloseHandle(handle)
            return child

        def kill(self) -> None:
            """Ends the processes at once, with all that they have started."""
            _kernel32.TerminateJobObject(self._job, 1)
            for child in self._children:
                child.kill()

        def close(self) -> None:
            self.kill()
            _kernel32.CloseHandle(self._job)
            self._job = wintypes.HANDLE()

else:
    _GUARD = ("/bin/sh", "-c", "read nothing; kill -s KILL -- -$$")
    """Waits for the end of its input, and then kills the process group that it leads."""

    class ProcessFamily:
        """A process group, led by a guard. The guard reads a pipe, which the system closes when we end."""

        def __init__(self) -> None:
            self._guard = subprocess.Popen(
                _GUARD, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, process_group=0
            )

        def start(self, command: list[str], **options: Any) -> subprocess.Popen[bytes]:
            """Starts a process that Ctrl-C does not reach."""
            return subprocess.Popen(command, process_group=self._guard.pid, **options)

        def kill(self) -> None:
            """Ends the processes at once, with all that they have started."""
            if self._guard.returncode is None:  # once it has been waited for, its number may be another's
                with suppress(OSError):
                    os.killpg(self._guard.pid, signal.SIGKILL)

        def close(self) -> None:
            self.kill()
            self._guard.communicate()
