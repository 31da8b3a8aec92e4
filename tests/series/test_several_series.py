"""Several series are never joined, whatever marks them, and one series is never split."""

from itertools import product

import numpy as np
import pytest

import fis_hw
from fis_hw import InputError

ROOMS = ("attic", "cellar", "hall")
ORDERS = {
    "turns": [n % 3 for n in range(60)],
    "uneven": [0 if n % 9 else 1 + n // 9 % 2 for n in range(90)],
    "blocks": [n // 20 for n in range(60)],
}
# A line, and the name of the second sensor.
MARKS = {
    "Sensor {k}: temp={v}": "Sensor 2",
    "[S{k}] temp={v}": "S2",
    "[INFO] [{room}] temp: {v} hum: 40": "cellar",
    "[{n}] {room}: temp={v}": "cellar",
    "{k}: temp={v}": "2",
    "{room} temp={v} hum=40": "cellar",
    "-- Sensor {k} --\ntemp={v}\nhum=40": "Sensor 2",
    "temp={v} [S{k}]": "S2",
    "id={k} temp={v}": "2",
    "temp={v},sensor:{room}": "cellar",
    "node=0x1{k} temp={v}": "0x12",
    "room={room} temp={v}": "cellar",
}


def value(n, sensor=0):
    return round(100 * sensor + 20 + float(np.sin(n)), 2)


def clock(n):
    return f"10:{n // 60:02}:{n % 60:02}"


def log_of(template, order, stamp=""):
    return "".join(
        (stamp + line).format(k=k + 1, room=ROOMS[k], v=value(n, k), n=n, t=clock(n)) + "\n"
        for n, k in enumerate(order)
        for line in template.split("\n")
    )


def own(order, sensor):
    return [value(n, k) for n, k in enumerate(order) if k == sensor]


@pytest.mark.parametrize("stamp", ["", "{t} -> "])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("template", MARKS)
def test_the_sensors_of_a_log(read, template, order, stamp):
    content = log_of(template, ORDERS[order], stamp)
    with pytest.raises(InputError, match=r"holds 3 series.*\n.*--series"):
        read(content, column="temp")
    picked = read(content, column="temp", series=MARKS[template])
    assert picked.target.tolist() == own(ORDERS[order], 1)


@pytest.mark.parametrize("template", ["I ({n}) {room}: temp={v}", "I ({n}) {room}: {v}"])
def test_a_sensor_that_starts_late(read, template):
    order = [0] * 1100 + [1] * 20
    with pytest.raises(InputError, match="attic, cellar"):
        read(log_of(template, order))
    assert read(log_of(template, order), series="cellar").target.tolist() == own(order, 1)
    assert len(read(log_of(template, order), series="none")) == len(order)


def test_the_lines_of_two_sensors_may_interleave(read):
    content = "".join(f"a: t={n}\nb: t=-{n}\na: h={n * n}\nb: h=7\n" for n in range(9))
    rows = read(content, column="h", exog="t", series="a").values.tolist()
    assert rows == [[n * n, n] for n in range(9)]


@pytest.mark.parametrize(
    "template",
    [
        "Reading {n}: temp={v}",
        "[{n}] temp={v}",
        "[{status}] temp={v}",
        "{status}: temp={v}",
        "temp={v} [{status}]",
        "temp={v} {word}",
        "temp={v} state={word}",
        "id={n} temp={v}",
        "sensor={reading} temp={v}",
        "I ({n}) dht: temp={v}\nI ({n}) adc: raw={reading}",
    ],
)
def test_a_status_or_a_counter_splits_nothing(read, template):
    rng = np.random.default_rng(0)
    content = "".join(
        template.format(
            n=n,
            v=value(n),
            status=rng.choice(["OK", "WARN"]),
            word=rng.choice(["filling", "draining"]),
            reading=rng.integers(510, 514),
        )
        + "\n"
        for n in range(60)
    )
    assert read(content, column="temp").target.tolist() == own([0] * 60, 0)


def table_of(names, labels, *, same_times):
    rows = enumerate(product(range(20), enumerate(labels)))
    return f"time,{names},v\n" + "".join(
        f"{clock(n if same_times else row)},{','.join(label)},{value(n, k)}\n"
        for row, (n, (k, label)) in rows
    )


@pytest.mark.parametrize("same_times", [True, False])
@pytest.mark.parametrize(
    ("names", "levels", "second"),
    [
        ("sensor,room", ["ab", "xy"], "a/y"),
        ("sensor,room", ["ab", "xy"], "Y / A"),
        ("site,rig,sensor,room", ["pq", "k", "ab", "xy"], "p/a/y"),
        ("store,item", ["12", "34"], "1/4"),
        ("sensor,room", [["a/b", "a"], ["c", "b/c"]], "(a/b)/(b/c)"),
    ],
)
def test_several_label_columns(read, names, levels, second, same_times):
    labels = list(product(*levels))
    content = table_of(names, labels, same_times=same_times)
    with pytest.raises(InputError, match=f"holds {len(labels)} series"):
        read(content, column="v")
    assert read(content, series=second).target.tolist() == own([1] * 20, 1)


def test_five_label_columns_and_no_status_among_them(read):
    head, *rows = table_of("a,b,c,d,e", list(product("pq", repeat=5)), same_times=True).split()
    states = np.random.default_rng(0).choice(["wet", "dry"], len(rows))
    content = "\n".join([f"{head},sky", *map(",".join, zip(rows, states, strict=True))])
    assert read(content, series="p/p/p/p/q").target.tolist() == own([1] * 20, 1)


def test_tags_whose_series_follow_each_other_in_time(read):
    content = "_time,_value,_field,_measurement,rack\n" + "".join(
        f"{clock(20 * k + n)},{value(n, k)},{field},rig,{rack}\n"
        for field in ("amps", "volts")
        for k, rack in enumerate(("left", "right"))
        for n in range(20)
    )
    assert read(content, series="volts/right").target.tolist() == own([1] * 20, 1)
    with pytest.raises(InputError, match=r"only a part.*\n.*volts/left, volts/right"):
        read(content, series="volts")


@pytest.mark.parametrize("slip", ["TEMP", ""])
def test_a_row_with_a_slip_in_its_label_is_not_dropped_silently(read, caplog, slip):
    content = table_of("sensor", [["temp"], ["flow"]], same_times=False).replace("temp", slip, 1)
    assert read(content, series="temp").target.tolist() == own([0] * 20, 0)[1:]
    assert f"labelled {slip or '(blank)'} (line 2)" in caplog.text


def test_a_position_that_looks_like_another_name_is_warned_of(read, caplog):
    order = [1, 0] * 9
    assert read(log_of("[S{k}] temp={v}", order), series=1).target.tolist() == own(order, 1)
    assert "is a position, and picks S2" in caplog.text


@pytest.mark.parametrize(
    ("content", "column", "labels"),
    [
        (log_of("[S{k}] temp={v}", [0, 1] * 40), None, ["S1", "S2"]),
        (log_of("{room} temp={v}", [0, 1] * 40), "temp", ["attic", "cellar"]),
        (log_of("node=0x1{k} temp={v}", [0] * 40 + [1] * 40), None, ["0x11", "0x12"]),
        (
            table_of("sensor,room", list(product("ab", "xy")), same_times=False),
            None,
            ["a/x", "a/y", "b/x", "b/y"],
        ),
    ],
    ids=["prefix", "word", "tag", "table"],
)
def test_each_series_gets_a_model(saved, tmp_path, content, column, labels):
    path, options = saved(content), {"column": column, "lags": [0], "rules": 1}
    batch = fis_hw.train_many(path, tmp_path / "models", each="series", jobs=1, **options)
    alone = [fis_hw.train(path, series=label, **options).to_json() for label in labels]
    assert [each.model.read_text() for each in batch.series] == alone


TURNS = np.arange(60) % 2
LEVELS = 100.0 * TURNS + np.random.default_rng(0).normal(size=60)


@pytest.mark.parametrize("labels, first", [(np.array(["A", "B"])[TURNS], "A"), (TURNS + 7, "7")])
def test_a_long_table_of_variables_is_not_joined(labels, first, tmp_path):
    np.savez(path := tmp_path / "long.npz", time=np.arange(60) // 2, sensor=labels, v=LEVELS)
    for options in ({"column": "v"}, {"series": "v"}):
        with pytest.raises(fis_hw.InputError, match="holds 2 series"):
            fis_hw.inspect(path, **options)
    assert (fis_hw.inspect(path, column="v", series=first).values[:, 0] == LEVELS[::2]).all()
    assert len(fis_hw.inspect(path, column="v", series="none").values) == 60


def test_values_that_jump_with_any_label_get_a_warning_whose_hint_works(tmp_path, caplog):
    path = tmp_path / "axes.csv"
    for values, warns in ((LEVELS - 100 * TURNS, False), (LEVELS, True)):
        np.savetxt(path, np.c_[TURNS, values], ["%d", "%.17g"], ",", header="axis,v", comments="")
        fis_hw.inspect(path, column="v")
        assert ("v jumps whenever axis changes" in caplog.text) == warns
    assert (fis_hw.inspect(path, column="v", series="1").values[:, 0] == LEVELS[1::2]).all()


def test_an_address_before_the_labels_names_a_series(tmp_path):
    path = tmp_path / "hosts.log"
    path.write_text("".join(f"10.0.0.{k} temp={v}\n" for k, v in zip(TURNS, LEVELS, strict=True)))
    assert (fis_hw.inspect(path, series="10.0.0.1").values[:, 0] == LEVELS[1::2]).all()


def test_a_label_that_occurs_once_is_left_out_with_a_warning(tmp_path, caplog):
    rows = [f"{('temp', 'flow')[k]},{v}" for k, v in zip(TURNS, LEVELS, strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["sensor,v", "temp.,3", *rows, ""]))
    assert len(fis_hw.inspect(tmp_path / "a.csv", series="temp").values) == 30
    assert "leaves out what is labelled temp. (line 2)" in caplog.text
