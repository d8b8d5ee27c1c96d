"""As much of a unit's sandbox as can be had without systemd: its system calls, socket families and writable folders."""

import ctypes
import errno
import functools
import os
import socket
import subprocess
from pathlib import Path

from tests.support.systemd import can_unshare

SECCOMP_ALLOW, SECCOMP_ERRNO, SCMP_CMP_EQ = 0x7FFF0000, 0x00050000, 4
CLONE_NEWNS, CLONE_NEWUSER, MS_BIND = 0x20000, 0x10000000, 0x1000
SYS_MOUNT_SETATTR, AT_FDCWD, AT_RECURSIVE, MOUNT_ATTR_RDONLY = 442, -100, 0x8000, 1

libc = ctypes.CDLL(None)
Words = ctypes.c_uint64 * 4


def confinement(unit, writable):
    """A `preexec_fn`. Where this user may make no namespace, it leaves the file system as it is."""
    assert unit["ProtectSystem"] == ["strict"]
    load_filter, has_namespaces = _filter(unit), can_unshare()

    def confine():
        if has_namespaces:
            _read_only_but(writable)
        assert load_filter() == 0

    return confine


def _read_only_but(folders):
    uid, gid = os.getuid(), os.getgid()
    assert libc.unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0
    for name, text in {"setgroups": "deny", "uid_map": f"1 {uid} 1", "gid_map": f"1 {gid} 1"}.items():
        Path("/proc/self", name).write_text(text)  # not to 0, which would keep its capabilities
    for folder in map(bytes, folders):
        assert libc.mount(folder, folder, None, MS_BIND, None) == 0
    _set_mount(b"/", AT_RECURSIVE, Words(MOUNT_ATTR_RDONLY, 0))
    for folder in map(bytes, folders):
        _set_mount(folder, 0, Words(0, MOUNT_ATTR_RDONLY))


def _set_mount(path, flags, set_and_clear):
    size = ctypes.c_size_t(ctypes.sizeof(set_and_clear))
    assert libc.syscall(SYS_MOUNT_SETATTR, AT_FDCWD, path, flags, set_and_clear, size) == 0


def _filter(unit):
    allow, deny = unit["SystemCallFilter"]
    calls = _system_calls(allow).difference(*map(_system_calls, deny.removeprefix("~").split()))
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(SECCOMP_ERRNO | getattr(errno, unit["SystemCallErrorNumber"][0])))
    number = seccomp.seccomp_syscall_resolve_name
    for call in calls - {"socket"}:
        seccomp.seccomp_rule_add(rules, SECCOMP_ALLOW, number(call.encode()), 0)
    for family in unit["RestrictAddressFamilies"][0].split():
        first_argument_is_family = Words(SCMP_CMP_EQ << 32, getattr(socket, family))
        seccomp.seccomp_rule_add_array(rules, SECCOMP_ALLOW, number(b"socket"), 1, first_argument_is_family)
    return functools.partial(seccomp.seccomp_load, rules)


@functools.cache
def _system_calls(group):
    listing = subprocess.run(["systemd-analyze", "syscall-filter", group], capture_output=True, text=True, check=True)
    names = [line.strip() for line in listing.stdout.splitlines()[1:] if "#" not in line]
    return {call for name in names for call in (_system_calls(name) if name.startswith("@") else [name])}
