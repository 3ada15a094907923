"""Synthetic SEG-Y and Seismic Unix files, laid out byte by byte from the standard's tables."""

import struct
from pathlib import Path

import numpy as np
import pytest

from toepsolve import AccuracyWarning, InputError
from toepsolve.formats.reading.containers import is_container, unpack

# A text header is as long as five of these traces, so a file's length alone shows nothing.
TRACES = np.arange(1.0, 801).reshape(8, 100)
END_TEXT = "((SEG: EndText))".ljust(3200)
REVISION_2 = {3501: ("B", 2)}


def trace(samples, count=None, extensions=0, order=">"):
    header = bytearray(240 * (1 + extensions))
    struct.pack_into(order + "HH", header, 114, len(samples) if count is None else count, 4000)
    return bytes(header) + np.asarray(samples, order + "f4").tobytes()


def traces(**options):
    return b"".join(trace(samples, **options) for samples in TRACES)


def segy(body, fields=()):
    """fields has a format and a value for each byte position, counted from 1."""
    header = bytearray(b"C" * 3200 + bytes(400))
    usual = {3217: ("H", 4000), 3221: ("H", 100), 3225: ("H", 5)}
    for position, (form, value) in (usual | dict(fields)).items():
        struct.pack_into(">" + form, header, position - 1, value)
    return bytes(header) + body


READ = {
    "extensions": segy(traces(extensions=2), REVISION_2 | {3507: ("i", 2)}),
    "in revision 2.1": segy(
        traces(extensions=1), {3501: ("H", 0x201), 3507: ("H", 1), 3509: ("H", 9)}
    ),
    "text headers": segy(bytes(6400) + traces(), {3505: ("h", 2)}),
    "open-ended": segy(b" " * 3200 + END_TEXT.encode("cp037") + traces(), {3505: ("h", -1)}),
    "an offset": segy(bytes(640) + traces(), REVISION_2 | {3521: ("Q", 4240)}),
    "a trailer": segy(traces() + END_TEXT.encode(), REVISION_2 | {3529: ("i", 1)}),
    "an open trailer": segy(traces() + bytes(3200), REVISION_2 | {3513: ("Q", 8), 3529: ("i", -1)}),
    "no count in the traces": segy(traces(count=0)),
    "no count in the file": segy(traces(), {3221: ("H", 0)}),
    "litter before revision 1": segy(traces(), {3505: ("h", 1)}),
    "litter in free bytes": segy(traces(), {3507: ("i", 7), 3529: ("i", 7)}),
}


@pytest.mark.parametrize("data", READ.values(), ids=READ)
def test_layouts(data):
    opened = unpack(data, None, "f")
    assert np.array_equal(opened.content, TRACES)
    assert opened.rate == 250


@pytest.mark.parametrize(
    "data",
    [segy(traces(), {3221: ("H", stale)}) for stale in (20, 99, 260)]
    + [segy(traces(count=stale)) for stale in (1500, 260)],
    ids=["shorter", "no fit", "two traces", "in the traces", "two traces, in the traces"],
)
def test_a_stale_count_of_samples(data):
    with pytest.warns(AccuracyWarning, match="its header gives a trace"):
        assert np.array_equal(unpack(data, None, "f").content, TRACES)


@pytest.mark.parametrize(
    ("data", "feature"),
    [
        (segy(b"".join(trace(np.ones(n)) for n in (100, 90, 110))), "varying length"),
        (segy(traces() + END_TEXT.encode()), "trailer"),
        (segy(traces(extensions=1)), "extensions"),
        (segy(traces(), {3501: ("B", 1), 3505: ("h", -1)}), "EndText"),
        (segy(traces(), {3225: ("H", 4)}), "format 4"),
    ],
    ids=range(5),
)
def test_what_is_not_read_is_named(data, feature):
    with pytest.raises(InputError, match=feature) as refusal:
        unpack(data, None, "f")
    assert "damaged" not in str(refusal.value)


def test_ibm_floats_need_not_be_normalised():
    words = {
        0x42010000: 1,
        0xC276A000: -118.625,
        0x46000003: 3,
        0x7F000000: 0,
        0x70100000: 16.0**47,
    }
    body = trace(np.zeros(5))[:240] + struct.pack(">5I", *words)
    data = segy(body, {3221: ("H", 5), 3225: ("H", 1)})
    assert unpack(data, None, "f").content.tolist() == [list(words.values())]


def test_revision_2_has_an_exact_interval():
    assert unpack(segy(traces(), REVISION_2 | {3273: ("d", 62.5)}), None, "f").rate == 16000


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("samples", [100, 257, 1000])
def test_seismic_unix(order, samples, rng):
    values = rng.standard_normal((3, samples)).astype("f4")
    data = b"".join(trace(row, order=order) for row in values)
    opened = unpack(data, None, "f")
    assert is_container(data[:4096])
    assert np.array_equal(opened.content, values)
    assert opened.rate == 250
    with pytest.raises(InputError, match="truncated Seismic Unix"):
        unpack(data[:-4], None, "f")


@pytest.mark.parametrize("data", [READ["extensions"], READ["a trailer"], traces()], ids=range(3))
def test_what_is_written_reads_back(cli, data):
    Path("in.sgy").write_bytes(data)
    assert cli("deconv in.sgy --batch --wavelet 2 -o out.sgy").status == 0
    assert np.allclose(unpack(Path("out.sgy").read_bytes(), None, "f").content, TRACES / 2)
    assert "not traces" in cli("acov in.sgy:2 --lags 1").err
