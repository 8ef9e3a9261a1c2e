import os
import subprocess
import sys

from tests.support import ROOT

ENCODE = """
import sys, cv2, numpy as np
from pathlib import Path
from vitamon.simulator.camera import Camera, encode
rng = np.random.default_rng(0)
scene = cv2.GaussianBlur(rng.uniform(0, 255, (240, 400, 3)), (0, 0), 2)
frames = [(scene[:, n // 2 : n // 2 + 320] + rng.normal(0, 2, (240, 320, 3))).astype(np.uint8) for n in range(40)]
encode(Path(sys.argv[1]), Camera(320, 240, 30, preset="veryfast"), np.arange(40) / 30, frames)
"""


def test_the_same_frames_give_the_same_file_whatever_lay_in_memory(tmp_path):
    """With AVX-512, x264 reads memory that it has not written. glibc fills new memory by `MALLOC_PERTURB_`."""
    for filling in ("1", "200"):
        command = [sys.executable, "-c", ENCODE, tmp_path / f"{filling}.mp4"]
        subprocess.run(command, cwd=ROOT, env={**os.environ, "MALLOC_PERTURB_": filling}, check=True)
    assert (tmp_path / "1.mp4").read_bytes() == (tmp_path / "200.mp4").read_bytes()
