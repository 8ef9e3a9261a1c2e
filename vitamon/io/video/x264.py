"""Making x264 give the same file each time that it is given the same frames."""

import cv2

_AVX512F = 13  # OpenCV's number for that set of instructions


def repeatable_options() -> dict[str, str]:
    """With AVX-512, its bits differ from run to run in the presets that look ahead, even on one thread."""
    return {"x264-params": "asm=avx2"} if cv2.checkHardwareSupport(_AVX512F) else {}
