"""Writers of other tools' file formats, for the tests and for the fuzzers' seeds."""

import io
import json
import struct
import tarfile
import zlib
from pathlib import Path

import numpy as np

RATE = 20e6
CARRIER = 5.18e9


def encode(pairs, datatype):
    """int16 I and Q as a SigMF datatype. Eight-bit types keep only the top byte."""
    name, _, order = datatype.partition("_")
    kind, bits = name[1], int(name[2:])
    values = pairs.astype(np.int64)
    if kind == "f":
        values = values / 32768
    else:
        values = (values << 16 >> (32 - bits)) + (kind == "u") * 2 ** (bits - 1)
    return values.astype(f"{'>' if order == 'be' else '<'}{kind}{bits // 8}").tobytes()


def sigmf_meta(datatype="ci16_le", captures=None, **more):
    """Keywords are fields of the global object, without `core:`. None leaves one out."""
    fields = {"datatype": datatype, "sample_rate": RATE, "version": "1.2.0", **more}
    captures = [{"sample_start": 0, "frequency": CARRIER}] if captures is None else captures
    return {
        "global": {f"core:{key}": value for key, value in fields.items() if value is not None},
        "captures": [{f"core:{key}": value for key, value in each.items()} for each in captures],
        "annotations": [],
    }


def write_sigmf(stem, data, *arguments, **options):
    Path(f"{stem}.sigmf-data").write_bytes(data)
    meta = Path(f"{stem}.sigmf-meta")
    meta.write_text(json.dumps(sigmf_meta(*arguments, **options), indent=1))
    return meta


def chunk(name, body, size=None):
    padding = bytes(len(body) % 2)
    return name + struct.pack("<I", len(body) if size is None else size) + body + padding


def wav(data, bits=16, tag=1, channels=2, rate=RATE, extensible=False, rf64=False, size=None):
    """With chunks of other tools before and after the samples, unless the size is overridden."""
    align = channels * bits // 8
    form = struct.pack("<HHIIHH", 0xFFFE if extensible else tag, channels, int(rate),
                       int(rate) * align, align, bits)
    if extensible:
        form += struct.pack("<HHIH", 22, bits, 3, tag)
        form += bytes.fromhex("000000001000800000aa00389b71")
    body = chunk(b"fmt ", form) + chunk(b"JUNK", b"odd")
    body += chunk(b"data", data, 0xFFFFFFFF if rf64 else size)
    body += chunk(b"LIST", b"INFO" + b"\x7f" * 40) if size is None else b""
    if rf64:
        sizes = struct.pack("<QQQI", len(body) + 40, len(data), len(data) // align, 0)
        return chunk(b"RF64", b"WAVE" + chunk(b"ds64", sizes) + body, 0xFFFFFFFF)
    return chunk(b"RIFF", b"WAVE" + body)


def tar(members):
    saved = io.BytesIO()
    with tarfile.open(fileobj=saved, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return saved.getvalue()


def iq_tar(values, form="complex", channels=1, prologue="", extra=""):
    """Rohde & Schwarz's. `values` has a row for each instant."""
    name = f"a.{form}.{channels}ch.{values.dtype.name}"
    description = f"""<?xml version="1.0" encoding="UTF-8"?>{prologue}
<RS_IQ_TAR_FileFormat fileFormatVersion="2">
  <DateTime>2024-02-29T12:00:00</DateTime> <Samples>{len(values)}</Samples>
  <Clock unit="Hz">2e+007</Clock> <Format>{form}</Format>
  <DataType>{values.dtype.name}</DataType> <ScalingFactor unit="V">1</ScalingFactor>
  <NumberOfChannels>{channels}</NumberOfChannels> <DataFilename>{name}</DataFilename>
  <UserData><RohdeSchwarz><SpectrumAnalyzer>
    <CenterFrequency unit="Hz">{CARRIER}</CenterFrequency>{extra}
  </SpectrumAnalyzer></RohdeSchwarz></UserData>
</RS_IQ_TAR_FileFormat>"""
    return tar({name: values.tobytes(), "a.xml": description.encode(), "preview.xslt": b"<a/>"})


def sdriq(pairs, bits=16, time=1_709_208_000_000):
    head = struct.pack("<IQQII", int(RATE), int(CARRIER), time, bits, 0)
    body = (pairs.astype("<i4") << 8 if bits == 24 else pairs.astype("<i2")).tobytes()
    return head + struct.pack("<I", zlib.crc32(head)) + body


def matlab(variables, **options):
    from scipy.io import savemat
    saved = io.BytesIO()
    savemat(saved, variables, **options)
    return saved.getvalue()


def write_matlab_73(path, variables, **options):
    """HDF5 behind MATLAB's header, with each matrix transposed."""
    import h5py
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T.copy()
            kind = value.real.dtype
            if np.iscomplexobj(value):
                value = value.view([("real", kind), ("imag", kind)])
            made = file.create_dataset(name, data=value, **(options if value.size > 1 else {}))
            made.attrs["MATLAB_class"] = np.bytes_(
                {"float64": "double", "float32": "single"}.get(kind.name, kind.name))
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")


def write_gnuradio(path, samples, tags=(), detached=False, segment=100_000):
    """Through GNU Radio's own File Meta Sink. A tag is (offset, key, value)."""
    import pmt
    from gnuradio import blocks, gr

    def tag(offset, key, value):
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        else:
            value = pmt.from_double(value)
        return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value))

    graph = gr.top_block()
    source = blocks.vector_source_c(samples, tags=[tag(*each) for each in tags])
    sink = blocks.file_meta_sink(gr.sizeof_gr_complex, str(path), RATE, 1, blocks.GR_FILE_FLOAT,
                                 True, segment, pmt.make_dict(), detached)
    graph.connect(source, sink)
    graph.run()
    sink.close()
