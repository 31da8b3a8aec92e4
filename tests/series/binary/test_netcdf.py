"""NetCDF 4 and plain HDF5 files."""

import io
import sys

import h5py
import netCDF4
import numpy as np
import pytest
from support.text_files.captures import hdf5, written

import fis_hw
from fis_hw import InputError

NAN = np.nan
WAVE = [3.0, 1.0, 4.0, 1.0, 5.0]
RAMP = [0.0, 0.5, 1.0, 1.5, 2.0]


@pytest.fixture
def netcdf(tmp_path):
    """The bytes of a file whose variable holds these raw values."""

    def netcdf(raw, dtype="f4", *, times=None, name="v", options=None, more=None, **attributes):
        with netCDF4.Dataset(tmp_path / "made.nc", "w") as file:
            file.createDimension("axis", None)
            if times:
                file.createVariable("axis", "f8", "axis")[:] = times
                file["axis"].units = "days since 2020-01-01"
            fill = attributes.pop("_FillValue", None)
            variable = file.createVariable(name, dtype, "axis", fill_value=fill, **options or {})
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[: len(raw)] = np.array(raw, dtype)
            if more:
                more(file)
        return (tmp_path / "made.nc").read_bytes()

    return netcdf


def plain(fill, **options):
    def write(file):
        with h5py.File(file, "w", **options) as top:
            fill(top)

    return written(write)


@pytest.mark.parametrize(
    ("raw", "dtype", "attributes", "expected"),
    [
        ([1, 9.969209968386869e36, 2], "f4", {}, [1, NAN, 2]),
        ([2, -32767, 4], "i2", {"scale_factor": 0.5, "add_offset": 10.0}, [11, NAN, 12]),
        ([1, 7, 2], "i2", {"missing_value": np.int16(7)}, [1, NAN, 2]),
        ([1, 7, 8, 2], "i2", {"missing_value": np.int16([7, 8])}, [1, NAN, NAN, 2]),
        ([1, -1, 60, 2], "f4", {"valid_range": np.float32([0, 50])}, [1, NAN, NAN, 2]),
        ([1, -1, 60], "i4", {"valid_min": np.int32(0)}, [1, NAN, 60]),
        ([2, 60, 4], "i2", {"valid_max": np.int16(50), "scale_factor": 0.5}, [1, NAN, 2]),
        ([1, -2, -1], "i2", {"_Unsigned": "true", "_FillValue": -1}, [1, 65534, NAN]),
        ([2, -2], "i1", {"_Unsigned": "true", "scale_factor": 0.5}, [1, 127]),
        (
            [1, 3],
            "i2",
            {"scale_factor": np.float32(0.5), "add_offset": np.float32(2**24)},
            [2**24 + 0.5, 2**24 + 1.5],
        ),
    ],
)
def test_the_conventions_of_netcdf(read, netcdf, raw, dtype, attributes, expected):
    series = read(netcdf(raw, dtype, name="site/v", **attributes))
    assert series.names == ("site/v",)
    np.testing.assert_array_equal(series.target, expected)


def test_records_that_were_never_written_are_gaps(read, netcdf):
    np.testing.assert_array_equal(read(netcdf([3, 1], times=RAMP)).target, [3, 1, NAN, NAN, NAN])


def test_a_convention_that_the_library_ignores_gets_a_warning(read, netcdf, caplog):
    assert read(netcdf(WAVE, "i2", missing_value=0.5)).target.tolist() == WAVE
    assert "the missing_value of v doesn't fit" in caplog.text


@pytest.mark.parametrize("compression", ["zlib", "zstd", "bzip2"])
def test_compressed_netcdf(read, netcdf, compression):
    assert read(netcdf(WAVE, options={"compression": compression})).target.tolist() == WAVE


def test_a_time_coordinate_orders_the_rows(read, netcdf, caplog):
    content = netcdf(WAVE, times=[9, 8, 6, 2, 1])
    assert read(content).target.tolist() == WAVE[::-1]
    assert "newest first" in caplog.text
    assert read(content, order="oldest-first").target.tolist() == WAVE


def test_another_falling_time_gets_a_warning(read, caplog):
    assert read(hdf5({"time": RAMP[::-1], "v": WAVE})).target.tolist() == WAVE
    assert "time counts down" in caplog.text


def test_no_coordinate_stands_in_for_a_field(read, tmp_path):
    with netCDF4.Dataset(tmp_path / "field.nc", "w") as file:
        for name in ("lat", "lon", "time"):
            file.createDimension(name, 1000)
            axis = np.arange(1000.0) ** (1.5 if name == "lon" else 1)
            file.createVariable(name, "f4", name)[:] = axis
        file.createVariable("sst", "f4", ("time", "lat", "lon"), chunksizes=(9, 9, 9))
    with pytest.raises(InputError, match="only times or other axes"):
        read((tmp_path / "field.nc").read_bytes())


@pytest.mark.parametrize("link", ["external", "storage", "virtual", "circle"])
def test_netcdf_leads_to_no_other_file(read, netcdf, tmp_path, caplog, link):
    other = tmp_path / "other.h5"
    other.write_bytes(hdf5({"x": [7.0, 2.0, 9.0]}))
    file = io.BytesIO(netcdf(WAVE))
    with h5py.File(file, "a") as top:
        if link == "external":
            top["x"] = h5py.ExternalLink(str(other), "x")
        elif link == "storage":
            top.create_dataset("x", (40,), "u1", external=[(str(other), 0, 40)])
        elif link == "virtual":
            layout = h5py.VirtualLayout((3,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "x", (3,))
            top.create_virtual_dataset("x", layout)
        else:
            group = top.create_group("g")
            group["itself"] = group
    assert read(file.getvalue()).target.tolist() == WAVE
    assert "only _FillValue" in caplog.text
    assert link == "circle" or "kept in other files: x" in caplog.text


def test_an_unlimited_dimension_counts_against_the_limit(read, netcdf):
    def far(file):
        file.createVariable("w", "i1", "axis", chunksizes=[8])[3_000_000] = 1

    with pytest.raises(InputError, match="would unpack past the limit"):
        read(netcdf(WAVE, "f8", more=far))


def test_a_heap_on_which_hdf5_would_hang_is_refused(read, netcdf):
    content = bytearray(netcdf(WAVE))
    start = content.index(b"GCOL") + 16
    content[start : start + 16] = bytes(16)
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content))


def test_the_hint_for_a_missing_library_names_the_libraries(read, netcdf, monkeypatch):
    content = netcdf(WAVE)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r"pip install h5py netCDF4 npTDMS pandas pyarrow$"):
        read(content)
    assert read(hdf5({"v": WAVE}, add_offset=1.0)).target.tolist() == [v + 1 for v in WAVE]


def test_plain_hdf5_has_no_default_fill(read):
    content = hdf5({"v": np.uint16([2, 65535, 9])}, _FillValue=9, scale_factor=2.0)
    np.testing.assert_array_equal(read(content).target, [4, 131070, NAN])


def test_plain_hdf5_may_use_the_conventions(read):
    np.testing.assert_array_equal(read(hdf5({"v": WAVE}, valid_max=4.0)).target, [*WAVE[:4], NAN])


@pytest.mark.parametrize("size", [512, 1024, 1 << 16])
def test_a_user_block(read, size):
    content = plain(lambda top: top.update(v=WAVE), userblock_size=size)
    assert read(b"1,2\n" + content[4:]).target.tolist() == WAVE


def test_a_compound_type_with_text(read):
    text = h5py.string_dtype()
    dtype = [("note", text), ("tag", "S2"), ("in", [("unit", text), ("v", "f4")])]
    rows = np.array([("fine", "a", ("V", v)) for v in WAVE], dtype)
    series = read(plain(lambda top: top.update(log=rows)))
    assert (series.names, series.target.tolist()) == (("log.in.v",), WAVE)


def test_an_unknown_filter_is_named(read, caplog):
    def fill(top):
        top["v"] = WAVE
        options = {"chunks": (5,), "compression": 40000, "allow_unknown_filter": True}
        top.create_dataset("w", (5,), "f8", **options).id.write_direct_chunk((0,), b"packed")

    assert read(plain(fill)).target.tolist() == WAVE
    assert "filter 40000, which can't be decoded" in caplog.text


def test_a_series_runs_along_the_time_coordinate_even_where_that_is_the_shorter_side(tmp_path):
    values = np.random.default_rng(0).normal(size=(10, 30))
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 10), file.createDimension("station", 30)
        file.createVariable("time", "f8", ("time",))[:] = np.arange(10)
        file.createVariable("v", "f8", ("time", "station"))[:] = values
    assert (fis_hw.inspect(tmp_path / "a.nc", column="v_2").values[:, 0] == values[:, 1]).all()
