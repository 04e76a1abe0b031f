"""Finding the pictures in an MJPEG stream."""

import io

from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hbci.ui.web.camera import split_pictures


def jpeg(shade, **options):
    Image.new("RGB", (16, 16), (shade, 0, 0)).save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


PICTURES = [jpeg(10), jpeg(90, comment=jpeg(200)), jpeg(170, progressive=True)]  # the second holds a thumbnail


@given(st.integers(1, 900), st.sampled_from([b"", b"\r\n--frame\r\nContent-Type: image/jpeg\r\n\r\n"]))
def test_each_picture_comes_out_whole_however_the_stream_is_cut(size, between):
    stream, tail, found = between + between.join(PICTURES), b"", []
    for start in range(0, len(stream), size):
        pictures, tail = split_pictures(tail + stream[start : start + size])
        found += pictures
    assert found == PICTURES


@given(st.lists(st.sampled_from([b"\xff\xd8\xff", b"\xff\xd9", b"\xff", b"\xda", b"\0", b"\2", b"x"]), max_size=30))
def test_junk_gives_only_what_looks_like_a_picture(parts):
    pictures, _ = split_pictures(b"".join(parts))
    assert all(picture.startswith(b"\xff\xd8") and picture.endswith(b"\xff\xd9") for picture in pictures)
