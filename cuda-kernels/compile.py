"""Prints the PTX of cuda/kernels.cu: compile.py FOLDER_OF_NVRTC. Run it through `cargo xtask ptx`."""

import ctypes
import sys
from collections.abc import Callable
from pathlib import Path

# Without contraction, the kernels round as the CPU does.
OPTIONS = ["--gpu-architecture=compute_75", "--std=c++17", "--fmad=false"]


def strings(texts: list[str]) -> ctypes.Array[ctypes.c_char_p]:
    return (ctypes.c_char_p * len(texts))(*(text.encode() for text in texts))


def fetch(program: ctypes.c_void_p, size_of: Callable[..., int], get: Callable[..., int]) -> str:
    size = ctypes.c_size_t()
    size_of(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    get(program, text)
    return text.value.decode()


def main() -> int:
    libraries, sources = Path(sys.argv[1]), Path(__file__).parent / "cuda"
    ctypes.CDLL(str(libraries / "libnvrtc-builtins.so.12.0"))
    nvrtc = ctypes.CDLL(str(libraries / "libnvrtc.so.12"))
    headers, program = sorted(sources.glob("*.cuh")), ctypes.c_void_p()
    texts, names = strings([path.read_text() for path in headers]), strings([path.name for path in headers])
    source = (sources / "kernels.cu").read_bytes()
    if nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, b"kernels.cu", len(headers), texts, names):
        sys.exit("NVRTC cannot start")
    failed = nvrtc.nvrtcCompileProgram(program, len(OPTIONS), strings(OPTIONS))
    log = fetch(program, nvrtc.nvrtcGetProgramLogSize, nvrtc.nvrtcGetProgramLog)
    if failed or log.strip():
        sys.exit(log)
    sys.stdout.write(fetch(program, nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX))
    return 0


if __name__ == "__main__":
    sys.exit(main())
