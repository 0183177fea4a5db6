"""Each frame of the clips shows its own number, and differs from its neighbours all over."""

import io
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slpattern as sl
from slpattern.files.images.batch import Batch, read_named
from slpattern.files.images.video import read_video, video_frames

COUNT, KEY_EVERY = 30, 10
SCENE = cv2.resize(np.random.default_rng(0).integers(40, 200, (6, 16), np.uint8), (160, 64))
H264 = "libx264", {"x264-params": "keyint=10:scenecut=0:bframes=2:b-adapt=0:qp=15"}
HEVC = "libx265", {"x265-params": "keyint=10:scenecut=0:qp=15:log-level=none"}
MJPEG = "mjpeg", {"qmax": "3"}
CLIPS = {
    "h264.mp4": H264,
    "h264.mkv": H264,
    "h264.avi": H264,
    "h264.ts": H264,
    "hevc.mov": HEVC,
    "mjpeg.avi": MJPEG,
    "mjpeg.mov": MJPEG,
    "mjpeg.mkv": MJPEG,
    "mpeg4.avi": ("mpeg4", {"g": "10", "qmax": "3"}),
    "vp9.webm": ("libvpx-vp9", {"g": "10", "crf": "10"}),
}
STEADY = tuple(range(COUNT))
UNSTEADY = tuple(np.cumsum([0, *[1, 1, 3, 1, 7, 2] * 5])[:COUNT].tolist())  # in 25ths of a second


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def picture(number):
    grey = SCENE[:, 2 * number : 2 * number + 96].copy()
    grey[:16, :80] = np.repeat([220 if number >> bit & 1 else 30 for bit in range(5)], 16)
    return grey


def encode(name, codec, frames, ticks, *, muxing=None, **settings):
    file = io.BytesIO()
    file.name = name
    with av.open(file, "w", options=muxing) as container:
        stream = container.add_stream(codec[0], 25, options=codec[1], width=96, height=64, **settings)
        for frame, tick in zip(frames, ticks, strict=True):
            frame.pts, frame.time_base = tick, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return file.getvalue()


@cache
def clip(name, ticks=STEADY, **muxing):
    frames = [av.VideoFrame.from_ndarray(np.dstack([picture(n)] * 3)) for n in range(COUNT)]
    layout = "yuvj420p" if "mjpeg" in name else "yuv420p"
    if name.endswith((".mkv", ".webm")):  # damage costs the rest of a cluster, and these frames are tiny
        muxing["cluster_size_limit"] = "1"
    return encode(name, CLIPS[name], frames, ticks, muxing=muxing, pix_fmt=layout)


def places(data):
    with av.open(io.BytesIO(data)) as container:
        return [(packet.pos, packet.size) for packet in container.demux() if packet.size]


def zeroed(data, packets, *, header=0):
    spoilt = bytearray(data)
    for start, size in (places(data)[packet] for packet in packets):
        spoilt[start - header : start + size] = bytes(size + header)
    return spoilt


def read(name, data, ticks=STEADY):
    """The numbers of the frames and the errors, after checking each frame's picture and time."""
    Path(name).write_bytes(data)
    frames = list(video_frames(name))
    sound = [frame for frame in frames if not frame.error]
    for frame in sound:
        assert np.abs(frame.image[..., 1] - picture(frame.number).astype(int)).mean() < 4
        assert frame.time_s == pytest.approx(ticks[frame.number] / 25)
    numbers = [frame.number for frame in sound]
    first_lost = [n for n in range(COUNT) if n not in numbers and (n == 0 or n - 1 in numbers)]
    assert [frame.number for frame in frames] == sorted(numbers + first_lost)
    return numbers, [frame.error for frame in frames if frame.error]


@pytest.mark.parametrize("name", CLIPS)
def test_a_sound_video_gives_every_frame_with_its_number_and_time(name):
    assert read(name, clip(name)) == (list(STEADY), [])


@pytest.mark.parametrize("name", ["h264.mp4", "h264.mkv", "h264.ts", "hevc.mov", "mjpeg.avi", "vp9.webm"])
def test_a_varying_rate_is_no_damage(name):
    assert read(name, clip(name, UNSTEADY), UNSTEADY) == (list(STEADY), [])


DAMAGE = [(name, packets) for name in CLIPS for packets in ([0], [1], [10], [14], [13, 14, 15], [4, 12])]
UNOPENED = [("h264.avi", [0]), ("h264.ts", [0])]  # FFmpeg takes the stream's settings from this packet


@pytest.mark.parametrize(("name", "packets"), [case for case in DAMAGE if case not in UNOPENED], ids=str)
def test_damage_costs_only_the_frames_up_to_the_next_key_frame(name, packets, capfd):
    numbers, errors = read(name, zeroed(clip(name), packets))
    assert errors and all(f"{name} is damaged: frame" in error for error in errors)
    if "mjpeg" in name:
        assert numbers == [number for number in STEADY if number not in packets]
    else:
        recovered = (max(packets) // KEY_EVERY + 1) * KEY_EVERY
        assert set(numbers) >= {*range(min(packets) - 4), *range(recovered, COUNT)}
    assert capfd.readouterr().err == ""


def test_frames_are_counted_through_damage_where_the_rate_varies():
    numbers, _ = read("a.mp4", zeroed(clip("h264.mp4", UNSTEADY), [14]), UNSTEADY)
    assert numbers[-10:] == list(range(20, 30))


def test_an_avi_keeps_its_numbers_when_the_heads_of_chunks_are_gone():
    numbers, errors = read("a.avi", zeroed(clip("mjpeg.avi"), [7, 8], header=8))
    assert (len(numbers), errors) == (28, ["a.avi is damaged: frames 7 to 8 cannot be read"])
    with pytest.raises(sl.InputError, match="cannot be numbered"):
        read("a.avi", zeroed(clip("mjpeg.avi"), [0], header=8))


@pytest.mark.parametrize("name", ["h264.mp4", "mpeg4.avi", "mjpeg.avi"])
def test_a_frame_that_the_decoder_has_patched_up_is_withheld(name):
    data = bytearray(clip(name))
    start, size = places(bytes(data))[10]
    data[start + size // 2 : start + size] = b"\xff" * (size - size // 2)
    numbers, errors = read(name, data)
    assert 10 not in numbers and 20 in numbers and len(errors) == 1


@pytest.mark.parametrize("name", ["h264.mp4", "h264.mkv", "mjpeg.avi", "mjpeg.mkv"])
def test_a_damaged_last_frame_is_reported(name):
    numbers, errors = read(name, zeroed(clip(name), [COUNT - 1]))
    assert COUNT - 4 <= len(numbers) < COUNT and "is damaged" in errors[0]


@pytest.mark.parametrize("name", ["h264.mp4", "h264.mkv", "h264.ts", "mjpeg.avi"])
def test_a_cut_off_video_gives_the_frames_that_it_has(name):
    data = clip(name, movflags="frag_keyframe+empty_moov") if "mp4" in name else clip(name)
    start, size = places(data)[25]
    numbers, errors = read(name, data[: start + size // 2])
    assert numbers[:21] == list(range(21)) and "is cut off" in errors[-1]


@given(st.sampled_from(sorted(CLIPS)), st.floats(0, 1), st.binary(min_size=1, max_size=40))
def test_any_damage_ends_in_ordered_frames_or_a_clear_error(tmp_path_factory, name, share, noise):
    path, data = tmp_path_factory.getbasetemp() / name, clip(name)
    at = int(share * len(data))
    path.write_bytes(data[:at] + noise + data[at + len(noise) :])
    try:
        numbers = [frame.number for frame in video_frames(path)]
    except sl.InputError as error:
        assert name in str(error)
    else:
        assert numbers and numbers == sorted(set(numbers))


def test_a_batch_passes_on_numbers_times_and_damage():
    Path("a.avi").write_bytes(zeroed(clip("mjpeg.avi"), [9, 10]))
    outcomes = list(Batch("a.avi", every=10).map(np.shape))
    assert [(each.name, each.frame_number, each.time_s, each.error) for each in outcomes] == [
        ("a.avi#0", 0, 0, ""),
        ("a.avi#9", 9, None, "a.avi is damaged: frames 9 to 10 cannot be read"),
        ("a.avi#20", 20, 0.8, ""),
    ]
    assert np.abs(read_named("a.avi#20")[..., 1] - picture(20).astype(int)).mean() < 4
    with pytest.raises(sl.InputError, match="no frame 10"):
        read_named("a.avi#10")
    images = []
    with pytest.raises(sl.InputError, match="frames 9 to 10"):
        images.extend(read_video("a.avi"))
    assert len(images) == 28


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084", "bt709"])
def test_ten_bits_are_read_as_they_were_recorded(transfer):
    codes = np.linspace(4, 1019, 64 * 96).astype("<u2").reshape(64, 96)  # past nominal black and white
    frame = av.VideoFrame(96, 64, "yuv420p10le")
    for plane, values in zip(frame.planes, [codes, *[np.full((32, 48), 512)] * 2], strict=True):
        np.frombuffer(plane, "<u2").reshape(plane.height, -1)[:, : plane.width] = values
    colour = f"transfer={transfer}:colorprim=bt2020:colormatrix=bt2020nc:range=limited"
    codec = "libx265", {"x265-params": f"{colour}:lossless=1:bframes=0:log-level=none"}
    Path("a.mov").write_bytes(encode("a.mov", codec, [frame], [0], pix_fmt="yuv420p10le"))
    (image,) = read_video("a.mov")
    assert image.dtype == np.uint16 and np.array_equal(image >> 6, codes)


def test_sound_without_pictures_and_an_unknown_codec_are_not_called_damaged():
    with av.open("a.mov", "w") as container:
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), layout="mono")
        silence.sample_rate = 8000
        container.mux(container.add_stream("pcm_s16le", 8000).encode(silence))
    with pytest.raises(sl.InputError, match=r"a\.mov has no picture track"):
        next(read_video("a.mov"))
    with pytest.raises(sl.InputError, match=r"a\.avi is in a codec"):
        read("a.avi", clip("mjpeg.avi").replace(b"MJPG", b"QQQQ"))


def test_a_title_in_another_encoding_does_no_harm():
    assert read("a.avi", clip("mjpeg.avi").replace(b"Lavf", b"caf\xe9")) == (list(STEADY), [])


def coded(luma, codec, name, **settings):
    """The grey of a frame with these luma codes, after it was saved and read."""
    frame = av.VideoFrame(96, 64, "yuv420p")
    frame.color_range = settings.get("color_range", 0)
    for plane, values in zip(frame.planes, [luma, 128, 128], strict=True):
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width] = values
    Path(name).write_bytes(encode(name, codec, [frame], [0], pix_fmt="yuv420p", **settings))
    (image,) = read_video(name)
    return image[..., 1].astype(int)


def ramp(low, high):
    return np.linspace(low, high, 64 * 96).round().astype(np.uint8).reshape(64, 96)


@pytest.mark.parametrize("codes", [(60, 248), (2, 200), (0, 255)])
def test_values_past_nominal_black_and_white_are_kept(codes):
    assert abs(coded(ramp(*codes), ("libx264", {"qp": "0"}), "a.mp4") - ramp(*codes)).max() <= 1


def test_video_that_is_marked_as_of_the_full_range_is_not_stretched():
    grey = coded(ramp(30, 220), ("libvpx-vp9", {"lossless": "1"}), "a.webm", color_range=2)
    assert abs(grey - ramp(30, 220)).max() <= 1


@pytest.mark.parametrize("quality", ["0", "23", "33"])
def test_white_that_the_camera_clipped_at_235_still_shows_as_clipped(quality):
    squares = cv2.resize(np.indices((8, 12)).sum(axis=0) % 2 * 1.0, (96, 64), interpolation=cv2.INTER_NEAREST)
    luma = np.minimum(40 + 260 * cv2.GaussianBlur(squares, (0, 0), 0.8), 235).astype(np.uint8)
    grey = coded(luma, ("libx264", {"crf": quality}), "a.mp4")
    assert np.median(grey[luma == 235]) >= 250


def test_ten_bits_can_be_read_in_colour():
    rgb = np.broadcast_to(np.uint8([200, 90, 40]), (64, 96, 3)).copy()
    frame = av.VideoFrame.from_ndarray(rgb)
    Path("a.mkv").write_bytes(encode("a.mkv", ("ffv1", {}), [frame], [0], pix_fmt="yuv420p10le"))
    (read_back,) = video_frames("a.mkv", colour=True)
    assert read_back.image.dtype == np.uint16 and abs(read_back.image / 257 - rgb).max() < 3


@pytest.mark.parametrize(("name", "codec"), [("a.wmv", "wmv2"), ("a.flv", "flv")])
def test_a_frame_a_second_is_no_damage(name, codec):
    with av.open(name, "w") as container:
        stream = container.add_stream(codec, 1, width=96, height=64)
        for number in range(3):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.dstack([picture(number)] * 3))))
        container.mux(stream.encode())
    assert len(list(read_video(name))) == 3


def test_an_avi_that_was_written_to_a_pipe_is_not_cut_off():
    data = clip("mjpeg.avi")
    assert read("a.avi", data[:4] + b"\xff" * 4 + data[8:]) == (list(STEADY), [])
