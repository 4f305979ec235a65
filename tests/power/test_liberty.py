"""Reading a Liberty file, and a VCD file."""

import itertools

import numpy as np
import pytest
from designing import write

import archsim
from archsim import ArchsimError
from archsim.errors import Location
from archsim.gatelevel import energy, vcd
from archsim.gatelevel.liberty import read_liberty
from archsim.gatelevel.liberty_syntax import verilog_of

FLIP_FLOP = """
  cell (DFF) { area : 20; cell_leakage_power : 500;
    ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; }
    pin (CK) { direction : input; capacitance : 2;
      internal_power () { rise_power (scalar) { values ("3"); } fall_power (scalar) { values ("5"); } } }
    pin (D) { direction : input; capacitance : 1; }
    pin (Q) { direction : output; function : "IQ"; }
  }
"""
ONE_INPUT = 'cell (%s) { area : 5; pin (A) { direction : input; } pin (Y) { direction : output; function : "%s"; } }'
LIBRARY = f"""/* in picoseconds and femtofarads */
library (tiny) {{
  time_unit : "1ps"; capacitive_load_unit (1, ff); leakage_power_unit : "1pW";
  nom_voltage : 2
  lu_table_template (grid) {{ variable_1 : total_output_net_capacitance; variable_2 : input_net_transition; }}
  {ONE_INPUT % ("BUF", "A")} {ONE_INPUT % ("INV", "!A")}
  cell (NAND) {{ area : 4; pin (A, B) {{ direction : input; capacitance : 1; }}
    pin (Y) {{ direction : output; function : "(A B)'";
      timing () {{ related_pin : "A B";
        cell_rise (grid) {{ index_1 ("1, 3"); index_2 ("10, 20"); values ("100, 110", \\
          "300, 310"); }} }} }}
  }}{FLIP_FLOP}}}
"""


def test_units_and_tables_are_read_whichever_way_they_are_given(tmp_path):
    library = read_liberty(write(tmp_path, LIBRARY, "tiny.lib"))
    assert (library.nand2.name, library.buffer.name, library.flip_flop.leakage) == ("NAND", "BUF", pytest.approx(5e-10))
    (table,) = library.nand2.pins["Y"].delays["B"]
    assert table.at(np.array([0.015, 0.030]), np.array([0.002, 0.005])) == pytest.approx([0.205, 0.520])
    assert energy.clock_pj(library.flip_flop, library) == pytest.approx(0.003 + 0.005 + 0.002 * 2**2)


@pytest.mark.parametrize(
    ("function", "meaning"),
    [
        ("A B + C", lambda a, b, c: a & b | c),
        ("A ^ B * C", lambda a, b, c: (a ^ b) & c),
        ("!A' | (B & !C)'", lambda a, b, c: a | 1 - (b & 1 - c)),
        ("(A+B)(!C)", lambda a, b, c: (a | b) & 1 - c),
    ],
)
def test_a_function_keeps_liberty_s_precedence(function, meaning):
    template = verilog_of(function, Location("x.lib"))
    for a, b, c in itertools.product((0, 1), repeat=3):
        assert eval(template.format(A=a, B=b, C=c)) & 1 == meaning(a, b, c)


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        (LIBRARY.replace(FLIP_FLOP, "\n"), "has no D flip-flop", 2),
        (LIBRARY.replace('clocked_on : "CK"', 'clocked_on : "!CK"'), "has no D flip-flop", 2),
        (LIBRARY.replace("(A B)'", "A B"), "has no two-input NAND gate", 2),
        (LIBRARY[: LIBRARY.index("pin (D)")], "cut off inside cell (DFF), which starts on line 13", 16),
        (LIBRARY.replace('"100, 110"', '"100"'), "the 3 values of this table do not fit", 10),
        (LIBRARY.replace("area : 4", "area : big"), "'area' must hold numbers", 7),
        (LIBRARY.replace("(A B)'", "A + $(B"), "cannot read the function", 8),
        (LIBRARY.replace("1ps", "soon"), "is no time_unit", 2),
        ("module top; endmodule", "starts with 'library (NAME)'", 1),
        (LIBRARY.replace("!A", "A"), "has no inverter", 2),
        (LIBRARY.replace("area", "size"), "has an `area`", 2),
        (LIBRARY.replace("cell_rise", "other"), "NAND has no table of delays", 2),
        ("\x1f\x08\0\0", "not a text file", None),
        ("", "there is no library", None),
    ],
)
def test_a_wrong_library_is_refused_before_any_work(tmp_path, text, words, line):
    with pytest.raises(ArchsimError) as caught:
        archsim.calibrate(str(write(tmp_path, text, "wrong.lib")), tmp_path / "device.yaml")
    assert words in caught.value.message and caught.value.where.line == line and caught.value.fix
    assert [path.name for path in tmp_path.iterdir()] == ["wrong.lib"]


def test_a_library_that_is_cut_off_anywhere_is_refused(tmp_path):
    for length in range(len(LIBRARY.rstrip())):
        with pytest.raises(ArchsimError):
            read_liberty(write(tmp_path, LIBRARY[:length], "cut.lib"))


@pytest.mark.parametrize("chunk", [7, 1 << 20])
def test_toggles_are_counted_with_glitches_and_without(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(vcd, "_CHUNK_BYTES", chunk)
    header = "$var wire 1 ! n2 $end\n$var wire 1 #0 n3 $end\n$var wire 2 % bus [1:0] $end\n$enddefinitions $end\n"
    body = "#1000000 $dumpvars 0! 1#0 $end #1000200 1! #1000300 0! #1000400 1! #2000000 1! #2000100 0#0 #2000150 1#0"
    path = write(tmp_path, header + body.replace(" ", "\n") + "\nb10 %\n#3000000\n0!\n", "waves.vcd")
    toggles = vcd.count_toggles(path, 4)
    assert (toggles.settled.tolist(), toggles.every.tolist()) == ([0, 0, 2, 0], [0, 0, 4, 2])
