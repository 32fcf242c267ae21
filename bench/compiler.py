"""What the real compiler makes of the kernels. It needs no GPU, only the extra [kernels]."""

import importlib.metadata
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from gpuhyper.backends.cuda import sources

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # it adds these to ours

_INSTRUCTION = re.compile(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d+\s+)?([A-Z0-9_]+)([^;]*);")


class Usage(NamedTuple):
    registers: int
    shared: int
    spilled: int  # bytes stored and loaded
    stack: int


def compile_source(code: str, variant: sources.Variant, architecture: int) -> tuple[bytes, str]:
    """The binary and the compiler's log."""
    from cupy_backends.cuda.libs import nvrtc

    options = [*sources.compiler_options(variant), *_CUPY_OPTIONS]
    options += [f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    program = nvrtc.createProgram(code, "kernel.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        # CuPy drops the last byte, as it would a string's end mark.
        return nvrtc.getCUBIN(program) + b"\0", nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)


def usage(log: str) -> dict[str, Usage]:
    found = {}
    for name, text in re.findall(r"entry function '(\w+)'(.*?Used[^\n]*)", log, re.S):
        numbers = [
            sum(map(int, re.findall(rf"(\d+) {what}", text)))
            for what in ("registers", "bytes smem", "bytes spill", "bytes stack frame")
        ]
        found[name] = Usage(*numbers)
    return found


def disassemble(binary: bytes) -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    tool = next(file.locate() for file in files if file.stem == "nvdisasm")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "kernel.cubin"
        path.write_bytes(binary)
        return subprocess.check_output([tool, "-c", path], text=True)


def inner_loop(assembly: str, kernel: str, telltale: str) -> Counter[str]:
    """The instructions of the loop that holds most of the `telltale` ones, without inner loops."""
    text = assembly.split(f".text.{kernel}:")[1].split(".section")[0]
    labels: dict[str, int] = {}
    names: list[str] = []
    loops: list[range] = []
    for line in text.splitlines():
        if label := re.match(r"(\.L\w+):", line):
            labels[label[1]] = len(names)
        elif instruction := _INSTRUCTION.search(line):
            names.append(instruction[1])
            target = re.search(r"\.L\w+", instruction[2])
            if instruction[1] == "BRA" and target and labels.get(target[0], 1e9) < len(names) - 1:
                loops.append(range(labels[target[0]], len(names)))
        if names[-1:] == ["EXIT"] and "@" not in line and loops:
            break  # what follows are the rare paths of divergent warps, which jump back
    bodies = []
    for loop in loops:
        inner = {at for other in loops if loop.start < other.start < loop.stop for at in other}
        bodies.append(Counter(names[at] for at in loop if at not in inner))

    def telltales(body: Counter[str]) -> int:
        return sum(count for name, count in body.items() if re.fullmatch(telltale, name))

    return max(bodies, key=lambda body: (telltales(body), -body.total()), default=Counter())
