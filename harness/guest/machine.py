"""QEMU as a small arm64 board: one Cortex-A53, a disk, an FTDI serial adapter, and a clock that is years out.

The guest's network reaches one port of the host's loopback, and nothing else.
"""

import socket
import subprocess
from pathlib import Path

BROKER = "mqtt://10.0.2.100:1883"  # as the guest sees it
ADAPTER = "FT0001"  # its serial number
WRONG_CLOCK = "2037-01-01T00:00:00"
_PATIENCE_S = 3600
_LEAN = "cryptomgr.notests mitigations=off nokaslr norandmaps init_on_alloc=0 audit=0"  # each is dear to emulate


def qemu(image: Path, disk: Path, *options: str, kernel_options: str = "", pass_fds=()) -> subprocess.Popen:
    """The console is added to console.log, beside the disk."""
    words = f"""-machine virt -cpu cortex-a53 -smp 1 -m 1024 -nodefaults -display none -no-reboot
        -kernel {image.resolve()}/vmlinuz -initrd {image.resolve()}/initrd -rtc base={WRONG_CLOCK}
        -chardev file,id=console,path=console.log,append=on -serial chardev:console
        -drive file={disk.name},format=qcow2,if=virtio"""
    append = f"console=ttyAMA0 quiet panic=-1 net.ifnames=0 {_LEAN} {kernel_options}"
    command = ["qemu-system-aarch64", *words.split(), "-append", append, *options]
    return subprocess.Popen(command, cwd=disk.parent, pass_fds=pass_fds, stdin=subprocess.DEVNULL)


def overlay(base: Path, disk: Path) -> Path:
    """A new disk that starts as a copy of `base`."""
    base_format = "qcow2" if base.suffix == ".qcow2" else "raw"
    subprocess.run(["qemu-img", "create", "-qf", "qcow2", "-F", base_format, "-b", base.resolve(), disk], check=True)
    return disk


def debian(image: Path, mirror: str | None) -> Path:
    """The disk of a newly installed system. It is made once, and kept in `image`."""
    disk = image / "debian.qcow2"
    if not disk.exists():
        if not (image / "unpacked.img").exists():
            subprocess.run([Path(__file__).with_name("unpack.sh"), image, *filter(None, [mirror])], check=True)
        draft = overlay(image / "unpacked.img", image / "draft.qcow2")
        (console := image / "console.log").unlink(missing_ok=True)
        qemu(image, draft, kernel_options="first=/second-stage").wait()
        assert b"The second stage is done." in console.read_bytes(), f"debootstrap failed: see {console}"
        draft.rename(disk)
    return disk


class Board:
    """A booted guest, with a root shell. Leaving the `with` block cuts its power. `stick` is mounted at /mnt."""

    def __init__(self, image: Path, disk: Path, stick: Path, broker_port: int) -> None:
        self._folder = disk.parent
        self._shell, shell_end = socket.socketpair()
        self.wire, wire_end = socket.socketpair()
        forward = f"guestfwd=tcp:{BROKER.removeprefix('mqtt://')}-cmd:socat - TCP:127.0.0.1:{broker_port}"
        words = f"""-drive file={stick.resolve()},format=raw,if=virtio,readonly=on
            -device virtio-net-pci,netdev=net,romfile=
            -chardev socket,id=shell,fd={shell_end.fileno()} -device virtio-serial -device virtserialport,chardev=shell
            -chardev socket,id=wire,fd={wire_end.fileno()} -device qemu-xhci
            -device usb-serial,chardev=wire,serial={ADAPTER},always-plugged=on"""
        with shell_end, wire_end:
            ends = [shell_end.fileno(), wire_end.fileno()]
            self._qemu = qemu(
                image, disk, *words.split(), "-netdev", f"user,id=net,restrict=on,{forward}", pass_fds=ends
            )
        self._shell.settimeout(_PATIENCE_S)
        self._replies = self._shell.makefile(errors="replace")

    def __enter__(self) -> "Board":
        try:
            assert self._replies.readline() == "ready\n", f"the guest did not boot: see {self._folder}/console.log"
        except BaseException:
            self.cut_power()
            raise
        return self

    def __exit__(self, *_) -> None:
        self.cut_power()

    def run(self, command: str) -> str:
        """The command's output. It must succeed."""
        self._shell.sendall(f"({command}\n) </dev/null 2>&1; printf '\\n@@exit %d\\n' $?\n".encode())
        lines = []
        while not (line := self._replies.readline()).startswith("@@exit "):
            assert line, f"the guest went away during: {command}"
            lines.append(line)
        output = "".join(lines).strip()
        assert line == "@@exit 0\n", f"{command} failed:\n{output}"
        return output

    def cut_power(self) -> None:
        """Whatever the guest's kernel has not written to its disk is lost."""
        self._qemu.kill()
        self._qemu.wait()
        for end in self._replies, self._shell, self.wire:
            end.close()
