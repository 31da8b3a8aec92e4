"""Small files in the layouts that instruments, services and spreadsheets write.

Each holds the series 3.5, -1.25, 40, 2.75, 7.5, oldest first.
"""

import pytest

VALUES = [3.5, -1.25, 40, 2.75, 7.5]
COMMAS = ["3,5", "-1,25", "40", "2,75", "7,5"]


def rows(template, values=VALUES, *, reverse=False):
    """A line for each value `v`, with `n` counting from 0 and `d` from 1."""
    lines = [template.format(v=v, n=n, d=n + 1) + "\n" for n, v in enumerate(values)]
    return "".join(lines[::-1] if reverse else lines)


LAYOUTS = {
    "scope with settings on the left": (
        "Record Length,5,Points,-0.002,3.5,\nSample Interval,1e-3,s,-0.001,-1.25,\n"
        "Source,CH1,,0.000,40,\n,,,0.001,2.75,\n,,,0.002,7.5,\n",
        None,
    ),
    "scope with settings on the right": (
        "Time,CH1\n0,3.5,,Probe,10\n1,-1.25,,Coupling,DC\n2,40\n3,2.75\n4,7.5\n",
        "CH1",
    ),
    "scope with settings in its header": (
        "X,CH1,Start,Increment,\nSequence,Volt,-2e-03,1e-03\n" + rows("{n},{v},"),
        "CH1",
    ),
    "scope with more settings than rows": (
        "Model,ABC100\nFirmware,1.2\nRecord Length,5\nSample Interval,0.001\nGain,2\nOffset,0\n"
        "Probe,10\nUnits,V\nLabel,\nTIME,CH1\n" + rows("0.00{n},{v}"),
        "CH1",
    ),
    "scope with numbered channels": ("x-axis,1\nsecond,Volt\n" + rows("+{n}.0E-03,{v}"), "*"),
    "scope with units and a blank line": (
        "Time;Channel A\n(ms);(V)\n\n" + rows("0,{n};{v}", COMMAS),
        "Channel A",
    ),
    "measurement file with two headers": (
        "Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/01/05\nTime\t10:11:12.5\n"
        "***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t5\t\nX0\t0.0E+0\t\nDelta_X\t0.1\t\n"
        "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n" + rows("0.{n}00000\t{v}"),
        "Voltage",
    ),
    "logger with four header rows": (
        '"TOA5","site","CR1000","1234","Std.32","CPU:a.CR1","5678","Hourly"\n'
        '"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n'
        + rows('"2024-01-05 0{n}:00:00",{n},{v}'),
        "AirT",
    ),
    "logger with events": (
        '"Plot Title: shed"\n"#","Date Time, GMT-05:00","Temp, °F","Stopped"\n'
        + rows("{d},01/13/24 0{d}:00:00 PM,{v},").rstrip()
        + "Logged\n",
        "Temp, °F",
    ),
    "logger that restarts": (
        "millis,v\n100,3.5\n200,-1.25\nrebooting\nmillis,v\n300,40\n400,2.75\n500,7.5\n",
        "v",
    ),
    "serial monitor": (rows("10:00:0{n}.125 -> {v}"), None),
    "weather service with a table above": (
        "latitude,longitude,elevation,timezone\n52.5,13.4,38.0,GMT\n\ntime,temperature (°C)\n"
        + rows("2024-01-05T0{n}:00,{v}"),
        "temperature (°C)",
    ),
    "weather service with a numeric table above": (
        "lat,lon\n52.5,13.4\n\nhour,wind\n" + rows("{n},{v}"),
        "wind",
    ),
    "weather service with compact dates": (
        "STATIONS_ID;MESS_DATUM;TT;eor\n" + rows("   44;202401050{n};  {v};eor", reverse=True),
        "TT!",
    ),
    "buoy, newest first": (
        "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n"
        + rows("2024 01 05 0{n} 50 {v}", reverse=True),
        "WSPD",
    ),
    "river gauge with field widths": (
        "# provisional\n#\nagency\tdatetime\tflow\tcode\n5s\t20d\t14n\t10s\n"
        + rows("GS\t2024-01-0{d}\t{v}\tP"),
        "flow",
    ),
    "year and day of year": (
        "-BEGIN HEADER-\nDates: 01/01/2024 through 01/05/2024\nMissing: -999\n-END HEADER-\n"
        "YEAR,DOY,T2M\n" + rows("2024,{d},{v}"),
        "T2M",
    ),
    "year and month without names": (
        "2024 2 7.5\n2024 1 2.75\n2023 12 40\n2023 11 -1.25\n2023 10 3.5\n",
        None,
    ),
    "prices with a ticker row": (
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,\n" + rows("2024-01-0{d},{v},1{n}7"),
        "Close!",
    ),
    "prices in dollars, newest first": (
        "Date,Close/Last\n"
        + rows("01/1{d}/2024,{v}", ["$3.50", "-$1.25", "$40", "$2.75", "$7.50"], reverse=True),
        "Close/Last",
    ),
    "prices with month names": (
        '"Date","Price"\n' + rows('"Jan 0{d}, 2024","{v}"', reverse=True),
        "Price",
    ),
    "prices under a web address": (
        "https://example.org/data\nunix,symbol,close\n"
        + rows("17000{n}0000,A/B,{v}", reverse=True),
        "close",
    ),
    "bank statement": (
        "Konto;12345\nZeitraum;01.01.2024 - 31.01.2024\n\nDatum;Betrag\n"
        + rows("1{d}.01.2024;{v} €", COMMAS, reverse=True)
        + "Summe;52,5 €\n",
        "Betrag",
    ),
    "accounts": (
        "Quarter,Profit\nQ3 2022,3.50\nQ4 2022,(1.25)\nQ1 2023,40\nQ2 2023,2.75\nQ3 2023,7.5\n"
        ",52.5\n",
        "Profit",
    ),
    "total under labels": ("shop,sales\n" + rows("s{n},{v}") + "Total,52.5\n", "sales"),
    "separator declared": ("sep=;\nt;v\n" + rows("{n};{v}", COMMAS), "v"),
    "spreadsheet with a margin": (
        ",Report,\n,,\n,Month,Load\n" + rows(",2024-0{d},{v}") + ",,\n,Source: meter,\n",
        "Load",
    ),
    "groups above the names": (",Plant\ndate,load\n,MW\n" + rows("2024-01-0{d},{v}"), "load"),
    "title above one column": ("My measurements\n\nload\nMW\n" + rows("{v}"), "load"),
    "title above no header": ("My measurements\n" + rows("{n},{v}"), None),
    "one column of decimal commas": ("Wert\n" + rows("{v}", COMMAS), "Wert"),
    "decimal commas between spaces": ("t v\n" + rows("0,{n} {v}", COMMAS), "v"),
    "decimal commas in quotes": ("d,v\n" + rows('2024-01-0{d},"{v}"', COMMAS), "v"),
    "labels with spaces": ("place,v\n" + rows("Room 1{n} b,{v}"), "v"),
    "labels with spaces between tabs": ("place\tv\n" + rows("Room 1{n}\t{v}"), "v"),
    "labels with semicolons": ("tags,v\n" + rows("a;b,{v}"), "v"),
    "labels with a hash": ("run,v\n" + rows("#{d},{v}"), "v"),
    "a note of two lines": ('v,note\n3.5,"a\nb"\n-1.25,\n40,6" pipe\n2.75,\n7.5,\n', "v"),
    "tabs that only align": ("t\t\tv\n0\t\t3.5\n1\t-1.25\n2\t\t40\n3\t2.75\n4\t\t7.5\n", "v"),
    "numpy.savetxt": ("# made by a script\n# t volts\n" + rows("{n}.0e+00 {v:.6e}"), "volts"),
    "R's write.table": ('"load"\n' + rows('"{d}" {v}'), "load"),
    "R's write.csv": ('"","x"\n' + rows('"{d}",{v}'), "x"),
    "pandas' to_string": ("    load\n" + rows("{n} {v:6}"), "load"),
    "pandas without names": ("0,1\n" + rows("0.{n},{v}", map(float, VALUES)), "1"),
    "database shell": (
        " id | load\n----+------\n" + rows("  {d} | {v}") + "(5 rows)\n",
        "load",
    ),
    "Markdown": (
        "```\n| day | load |\n|---|---:|\n" + rows("| {d} | {v} |") + "```\n",
        "load",
    ),
    "a date and a time under one name": (
        "Time Level\n" + rows("2024-01-05 0{n}:00:00 {v}", reverse=True),
        "Level",
    ),
    "names with units between spaces": ("Time (s) Level (m)\n" + rows("{n} {v}"), "Level (m)"),
    "fixed width with empty cells": (
        "day  rain  level\n  1   0.2   3.50\n  2        -1.25\n  3   1.5  40.00\n"
        "  4         2.75\n  5   0.1   7.50\n",
        "level!",
    ),
    "fixed width with labels of two words": (
        "Site name    level\nNew Town      3.50\nAsh          -1.25\nElm          40.00\n"
        "Oak           2.75\nOld Town      7.50\n",
        "level",
    ),
    "Fortran fields that touch": (
        " Week       SST SSTA\n" + rows(" 0{d}JAN1990 23.{n}{v:5.2f}").replace("40.00", " 40.0"),
        "SSTA!",
    ),
    "Fortran exponents": (rows("{v}D+00"), None),
    "a count above the table": ("5\n" + rows("{n} {v}"), None),
    "spreadsheet serial dates": ("Date,v\n" + rows("4530{n},{v}", reverse=True), "v"),
    "pandas' Series": ("0\n" + rows("{v}", map(float, VALUES)), "0"),
    "whole lines in quotes": ('"date,v"\n' + rows('"2024-01-0{d},{v}"'), "v"),
    "an index that counts down": ("index,v\n" + rows("{n},{v}", reverse=True), "v"),
    "uneven Unix times": (rows("1700{n}{n}00{n}0;{v}", reverse=True), None),
    "double spacing": ("v\n\n" + rows("{v}\n"), "v"),
    "newlines translated twice": (("v\n" + rows("{v}")).replace("\n", "\r\r\n"), "v"),
    "a straight line beside the series": ("n,x_pos,v\n" + rows("{n},1{n},{v}"), "v"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(layout, read):
    """A name that ends in ! has to be asked for. With None there is no name, and * takes any."""
    content, name = LAYOUTS[layout]
    asked = name[:-1] if name and name.endswith("!") else None
    series = read(content, column=asked)
    assert series.target.tolist() == VALUES
    if name is None:
        assert series.names[0].startswith(("column", "value"))
    elif name != "*":
        assert series.names == (asked or name,)
