"""The C model on a simulated ATmega328P, whose int has 16 bits and whose RAM has 2 KB."""

import re

import numpy as np
import pytest
from support.generators.cores import model_of
from support.plain_bench import run, stimulus, write_core
from support.tools import needs

import fis_hw
from fis_hw.rtl.options import CoreOptions
from fis_hw.rtl.sizing import sized_core

MAIN = """
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <stdlib.h>
#include "c/core.h"
extern unsigned char __heap_start;
static const long codes[] PROGMEM = {%s};
static core_state state;
static void print(long number) {
    char text[12];
    for (char *c = ltoa(number, text, 10);; c++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *c ? *c : 10;
        if (!*c) return;
    }
}
int main(void) {
    static core_code sample[CORE_INPUTS], forecast[CORE_OUTPUTS];
    unsigned char *free, *const top = (unsigned char *)SP;
    UCSR0B = 1 << TXEN0;
    for (free = &__heap_start; free < top; free++) *free = 0xA5;
    core_reset(&state);
    for (unsigned k = 0; k < sizeof codes / sizeof *codes;) {
        for (int i = 0; i < CORE_INPUTS; i++) sample[i] = (long)pgm_read_dword(&codes[k++]);
        print(core_step(&state, sample, forecast));
        for (int i = 0; i < CORE_OUTPUTS; i++) print(forecast[i]);
    }
    for (free = &__heap_start; *free == 0xA5;) free++;
    print(top - free + sizeof state);
    print(sizeof state);
    sleep_mode();
}
"""
FLAGS = ["-mmcu=atmega328p", "-Os", "-std=c99", "-Wall", "-Wextra", "-Werror"]


def on_an_avr(fixed, folder):
    """Asserts equal bits. Returns the README's sizes and the measured ones: flash, RAM, state."""
    write_core(sized_core(fixed, "core", CoreOptions(cycles=1000)), folder, ["vhdl"])
    codes = stimulus(fixed, 20, 0)[0]
    (folder / "main.c").write_text(MAIN % ", ".join(map(str, codes.ravel())))
    run(folder, "avr-gcc", *FLAGS, "-c", "c/core.c")
    run(folder, "avr-gcc", *FLAGS, "main.c", "core.o", "-o", "main.elf")
    sections = dict(re.findall(r"^(\.\S+) +(\d+)", run(folder, "avr-size", "-A", "core.o"), re.M))
    assert not any(int(sections.get(name, 0)) for name in (".data", ".bss", ".rodata"))
    printed = run(folder, "simavr", "-m", "atmega328p", "-f", "16000000", "main.elf")
    *numbers, ram, state = map(int, re.findall(r"m(-?\d+)\.", printed))
    golden = fixed.stream(codes, np.zeros(len(codes), bool))
    assert numbers == np.column_stack([golden.flags, golden.codes]).ravel().tolist()
    readme = (folder / "README.md").read_text()
    flash, tables, *memory = map(int, re.findall(r"(?:about|exactly) (\d+)", readme))
    assert tables == int(sections[".progmem.data"])
    return (flash, *memory), (tables + int(sections[".text"]), ram, state)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["singletons", "recursive", "sugeno", "additive"])
def test_tables_stay_in_flash_and_the_readme_has_the_sizes(kind, tmp_path):
    needs("avr-gcc", "simavr")
    stated, measured = on_an_avr(
        fis_hw.quantize(model_of(kind, 5, tmp_path), tolerance=0.005), tmp_path
    )
    assert stated[2] == measured[2] and stated == pytest.approx(measured, rel=0.35)
