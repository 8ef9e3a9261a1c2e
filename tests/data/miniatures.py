"""A miniature of each public data set, traps included, around one simulated face with known beats.

Each builder writes into `root` and returns the subjects that must be usable and those that must be left out.
"""

import datetime
import json

import cv2
import edfio
import h5py
import numpy as np
from scipy.io import savemat

from tests.support import pulse_wave, write_video
from vitamon.simulator.ecg import electrocardiogram


def lines(path, rows, end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((end.join(map(str, rows)) + end).encode())


def ppg(face, time_s):
    return 40 + 100 * pulse_wave(np.asarray(time_s), face.beats_s)


def ecg(face, time_s):
    grid_s, millivolts = electrocardiogram(np.random.default_rng(0), face.beats_s - 0.2 + 40, 80)
    return np.interp(time_s + 40, grid_s, millivolts)


def avi(path, face, rate=30, first=0):
    """`first` makes a second video differ from the first in content."""
    frames = face.frames.copy()
    frames[:, 0, 0] = first
    write_video(path, frames, rate=rate)


def pictures(folder, face, names):
    folder.mkdir(parents=True)
    for name, rgb in zip(names, face.frames, strict=True):
        cv2.imwrite(str(folder / f"{name}.png"), rgb[..., ::-1])


def ubfc_rppg(root, face):
    time_ms = np.arange(11, 1000 * face.time_s[-1], 16)
    rows = [f"{t:.0f},74,98,{v:.0f}" for t, v in zip(time_ms, ppg(face, time_ms / 1000), strict=True)]
    for number, (folder, video) in enumerate((("5-gt", "vid-001.avi"), ("after-exercise", "vid.avi"))):
        avi(root / "DATASET_1" / folder / video, face, first=99 * number)
        lines(root / "DATASET_1" / folder / "gtdump.xmp", rows)
    lines(root / "DATASET_1/6-gt/gtdump.xmp", rows)
    time_s = face.time_s.copy()
    time_s[50] = time_s[49]
    avi(root / "DATASET_2/subject3/vid.avi", face, first=200)
    table = (ppg(face, time_s) / 50 - 2, 0 * time_s + 20, time_s)
    lines(root / "DATASET_2/subject3/ground_truth.txt", ["".join(f"   {v:.7e}" for v in row) for row in table])
    return ["part1-5", "part1-after-exercise", "subject3"], ["part1-6"]


def pure(root, face):
    time_s = np.arange(0.02, face.time_s[-1], 1 / 59.5)
    for start, frames, facts in (
        (1_392_643_993 * 10**9, "01-01/01-01", "01-01/01-01.json"),
        (1_392_650_000 * 10**9, "02-03", "02-03.json"),
    ):
        pictures(root / frames, face, [f"Image{start + round(t * 1e9)}" for t in face.time_s])
        (root / frames / "Thumbs.db").write_text("stray")
        samples = [
            {"Timestamp": start + round(t * 1e9), "Value": {"waveform": round(v)}}
            for t, v in zip(time_s, ppg(face, time_s), strict=True)
        ]
        (root / facts).write_text(json.dumps({"/FullPackage": samples, "/Image": []}))
    (root / "06-02").mkdir()
    return ["01", "02"], ["06"]


def cohface(root, face):
    avi(root / "1/0/data.avi", face)
    lines(root / "protocols/all/all.txt", ["1/0/data"])
    with h5py.File(root / "1/0/data.hdf5", "w") as file:
        file["time"] = time_s = np.arange(0, face.time_s[-1], 1 / 256)
        file["pulse"] = ppg(face, time_s)
        file.attrs["illumination"] = np.array([b"lamp"])
    return ["1"], []


def mahnob_hci(root, face):
    for session, person in (("2", 7), ("10", 12)):
        lines(
            root / "Sessions" / session / "session.xml", [f'<session vidRate="30.0"><subject id="{person}"/></session>']
        )
    folder, time_s = root / "Sessions/2", np.arange(256 * 60) / 256 - 30
    # The header's rate is wrong, and the video runs on after the stimulus.
    write_video(
        folder / "P7-Rec1-2009.07.09.17.53.46_C1 trigger _C_Section_2.avi", [*face.frames, *face.frames[:90]], rate=31
    )
    write_video(folder / "P7-Rec1-2009.07.09.17.53.46_BW1 _C_Section_2.avi", face.frames[:3])
    pulses = ((time_s >= 0) & (time_s < 0.1)) | (
        (time_s >= len(face.frames) / 30) & (time_s < len(face.frames) / 30 + 0.1)
    )
    full = (-(2**23), 2**23 - 1)
    status = edfio.BdfSignal(268.0 * pulses + 0x1C0000, 256, label="Status", physical_range=full, digital_range=full)
    hum = 3000 * np.sin(2 * np.pi * 7 * time_s)
    leads = {"Fp1": hum, "EXG1": hum - 400 * ecg(face, time_s), "EXG2": hum, "EXG3": hum + 600 * ecg(face, time_s)}
    edfio.Bdf([*(edfio.BdfSignal(x, 256, label=name) for name, x in leads.items()), status]).write(
        folder / "Part_7_S_Trial1_emotion.bdf"
    )
    return ["7"], ["12"]


def ecg_fitness(root, face):
    folder, lead_in = root / "11/01", 700
    for camera in (1, 2):
        avi(folder / f"c920-{camera}.avi", face, rate=20, first=99 * camera)
    count = lead_in + round(125 * face.time_s[-1]) - 20
    values = ecg(face, (np.arange(count) - lead_in) / 125) * 400
    values[-30:] = np.nan
    rows = [f"{40 * (row // 5)},{value:.0f},-116,0,0,0,0" for row, value in enumerate(values)]
    lines(folder / "viatom-raw.csv", ["milliseconds, ECG, ECG HR, PPG, PPG HR, SpO2, PI", *rows])
    lines(folder / "c920.csv", [f"{5600 + 1000 * t:.0f},{lead_in + round(125 * t)}" for t in face.time_s])
    return ["11", "11"], []


def ubfc_phys(root, face):
    write_video(root / "s1/vid_s1_T1.avi", face.frames, codec="mjpeg", pixels="yuvj420p", rate=30)
    lines(root / "s1/bvp_s1_T1.csv", np.round(ppg(face, np.arange(0, face.time_s[-1], 1 / 64)) - 80, 2))
    return ["s1"], ["s1", "s1"]


def mmpd(root, face):
    (root / "subject1").mkdir()
    labels = {"light": "LED-low", "motion": "Watching Videos", "skin_color": np.array([[3]])}
    savemat(
        root / "subject1/p1_3.mat",
        {"video": face.frames.astype(np.float32) / 255, "GT_ppg": ppg(face, face.time_s)[None], **labels},
    )
    (root / "subject1/p1_4.mat").write_text("cut off")
    return ["subject1"], ["subject1"]


def scamps(root, face):
    with h5py.File(root / "P000001.mat", "w", userblock_size=512) as file:
        file["RawFrames"] = face.frames.T.astype(np.float32) / 255
        file["d_ppg"] = ppg(face, face.time_s)[:, None] / 50
    return ["P000001"], []


def lgi_ppgi(root, face):
    folder = root / "alex/alex_resting"
    avi(folder / "cv_camera_sensor_stream_handler.avi", face, rate=25)
    timer = [f"<r><value0>{n}</value0><value1>{1000 * t:.2f}</value1></r>" for n, t in enumerate(face.time_s)]
    lines(folder / "cv_camera_sensor_timer_stream_handler.xml", ["<root>", *timer, "</root>"])
    wave = ppg(face, np.arange(-3.1, face.time_s[-1], 1 / 60))
    records = [f"<r><value0>{n}</value0><value1>74</value1><value2>{v:.0f}</value2></r>" for n, v in enumerate(wave)]
    lines(folder / "cms50_stream_handler.xml", ["<root>", *records, "</root>"])
    return ["alex"], []


def vipl_hr(root, face):
    for number, folder in enumerate((root / "data/p1/v1/source1", root / "data/p1/v1-2/source2")):
        avi(folder / "video.avi", face, rate=25, first=99 * number)
        lines(
            folder / "wave.csv",
            ["Wave", *np.round(ppg(face, np.arange(0, face.time_s[-1] + 1e-3, 1 / 60))).astype(int)],
        )
    lines(root / "data/p1/v1/source1/time.txt", np.round(1000 * face.time_s).astype(int))
    return ["p1", "p1"], []


def mcd_rppg(root, face):
    def when(time_s):
        return datetime.datetime(2023, 11, 13, 14, 10, 51) + datetime.timedelta(seconds=time_s)

    rows = [f"{n},before,FullHDwebcam,video/{n}.avi,meta/{n}.txt,ppg/{n}.PW" for n in (1020, 4952)]
    lines(root / "db.csv", ["patient_id,step,camera,video,meta,ppg", *rows])
    avi(root / "video/1020.avi", face, rate=24)
    lines(root / "meta/1020.txt", ["", *(f"{n + 1}   {when(n / 30)}" for n in range(len(face.frames) + 20))])
    time_s = np.arange(-0.5, face.time_s[-1], 0.01)
    bursts_s = np.round(time_s / 0.05) * 0.05
    lines(
        root / "ppg/1020.PW", [f"{v:.0f}   {when(t)}" for v, t in zip(ppg(face, time_s), bursts_s, strict=True)], "\r\n"
    )
    return ["1020"], ["4952"]


def rlap(root, face):
    time_s = np.repeat(np.arange(-0.2, face.time_s[-1], 1 / 20), 2)
    for folder in (root / "p001/R1", root / "p005_/E1"):
        lines(
            folder / "frames_timestamp.csv",
            ["frame,timestamp", *(f"{n},{1.67e9 + t:.6f}" for n, t in enumerate(face.time_s))],
            "\r\n",
        )
        lines(
            folder / "BVP.csv",
            ["timestamp,bvp", *(f"{1.67e9 + t:.6f},{v:.0f}" for t, v in zip(time_s, ppg(face, time_s), strict=True))],
            "\r\n",
        )
        write_video(folder / "video_ZIP_H264.mp4", face.frames[:3])
    pictures(root / "p001/R1/pictures_ZIP_RAW_RGB", face, [f"{n:08d}" for n in range(len(face.frames))])
    write_video(root / "p005_/E1/video_ZIP_MJPG.avi", face.frames, codec="mjpeg", pixels="yuvj420p", rate=25)
    return ["p001", "p005"], []
