import contextlib
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pendrop.core import InputError
from pendrop.instrument import Rig, read_rig_file
from pendrop.instrument.rig_file import ROLE_TYPES, Needle, Roles, check_rig
from support import ROOT

EXAMPLE = (ROOT / "tests" / "instrument" / "specimens" / "rig-1.toml").read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "rig.toml").write_text(text, encoding=encoding)
        return read_rig_file(tmp_path / "rig.toml")

    return write_and_read


def test_the_example_is_read_into_si(read):
    file = read(EXAMPLE)
    assert (file.limits.max_pressure, file.limits.max_temperature) == (50e6, 423.15)
    assert file.needles["wide"].outer_diameter.uncertainty == pytest.approx(5e-6)
    assert file.instruments["syringe"].settings.syringe_diameter == pytest.approx(4.61e-3)
    rig = Rig(file)
    assert rig.cell_pressure is rig.instruments["transducer"] and not rig.has("lens")
    with pytest.raises(InputError, match=r'add lens = "NAME" under \[roles\]'):
        rig.lens.zoom()


def test_every_role_has_a_key_a_type_and_an_attribute():
    assert list(Roles.model_fields) == list(ROLE_TYPES) and all(hasattr(Rig, role) for role in ROLE_TYPES)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_a_file_as_windows_users_type_it_is_the_same_rig(read, encoding):
    typed = EXAMPLE.replace("150 C", "150 °C").replace("4.61", "4,61").replace('"new-era"', '"New Era"')
    typed = typed.replace("driver =", "Driver =").replace('= "transducer"', '= "Transducer"')
    assert read(typed.replace("[limits]", "[LIMITS]"), encoding) == read(EXAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "upgrade pendrop"),
        ('"keller"', '"keler"', "instruments.transducer.driver: .*did you mean keller"),
        ('driver = "keller"', "", "instruments.transducer.driver: give it once"),
        ('reference = "absolute"', "", "instruments.transducer.reference: missing"),
        ('input = "A"', 'inptu = "A"', "instruments.cell_rtd.inptu: unknown key: did you mean input"),
        ('input = "A"', 'input = "Z"', "instruments.cell_rtd.input: .*like A"),
        ('input = "A"', 'framing = "9X1"', 'instruments.cell_rtd.framing: .*like "8N1"'),
        ('"COM4"', "4", 'instruments.cell_rtd.port: name it like "COM3"'),
        ('"COM4"', '"loop://"', "instruments.cell_rtd.port: write a device server"),
        ('"COM4"', '"com3"', "instruments.cell_rtd.port: transducer is on COM3 too, at 9600 8N1"),
        ('"COM9"', '"COM7"', "instruments.valve.port: bath is on COM7 too, and they cannot be told apart"),
        ('"4.61 mm"', "4.61", "instruments.syringe.syringe_diameter: 4.61 has no unit"),
        ('"4.61 mm"', '"4.61 m"', "instruments.syringe.syringe_diameter: .*50 mm"),
        ('"COM7"', '"COM7"\nwatchdog = "5 min"', 'instruments.bath.watchdog: must be from "0 s" to "150 s"'),
        ('max_pressure = "50 MPa"', "", "limits.max_pressure: a rig with a pressure pump needs it"),
        ('"50 MPa"', '"-5 MPa"', "limits.max_pressure: must be above zero"),
        ('= "gas_pump"', '= "gaspump"', "roles.pressure_pump: .*did you mean gas_pump"),
        ('= "gas_pump"', '= "syringe"', "roles.pressure_pump: syringe is no pressure pump: use gas_pump"),
        ('pressure = "MPa"', 'pressure = "mm"', "units.pressure: 'mm' is not a unit of pressure"),
        ('"101.325 kPa"', '"1013 Pa"', "atmosphere: must be"),
        ('"0.76 mm"', '"2 mm"', "needles.wide.inner_diameter: must be"),
        ("[instruments.valve]", '[instruments."=cmd()"]', "a name is a letter"),
        (
            '"vici"',
            '"manual"\nkind = "pressure_sensor"\nunit = "bar"\n[instruments.x]',
            "may be gauge or absolute",
        ),
        (
            '"vici"',
            '"text"\nmeasures = "pressure"\nunit = "psig"\nreference = "absolute"',
            "psig is gauge, but",
        ),
        ('"vici"', '"text"\nmeasures = "period"\nunit = "us"\nreply = "P=*"', r"valve.reply: put \{value\}"),
        (
            '"vici"',
            '"modbus"\nmeasures = "period"\nunit = "us"\nvalue_register = 0\ntype = "float32"',
            "add word_order",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_its_fix(read, old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError, match=message):
        read(EXAMPLE.replace(old, new, 1))


def test_the_same_instrument_twice_is_a_mistake_but_two_of_its_channels_are_not(read):
    second = '\n[instruments.second]\ndriver = "isco"\nport = "COM5"\n'
    assert read(EXAMPLE + second + 'pump = "b"').instruments["second"].settings.pump == "B"
    with pytest.raises(InputError, match="the very same instrument"):
        read(EXAMPLE + second)


def test_all_mistakes_are_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read(EXAMPLE.replace('"huber"', '"hubre"').replace('"isco"', '"icso"').replace('= "valve"', '= "v"'))
    assert len(str(error.value).splitlines()) == 3


VALUES = st.one_of(
    st.text(max_size=8), st.integers(), st.floats(), st.booleans(), st.just([]), st.just({"a": 1})
)


@given(st.data())
def test_any_value_in_any_place_gives_a_rig_or_a_message(data):
    content = tomllib.loads(EXAMPLE)
    del content["version"]
    tables = [
        content,
        *(content[key] for key in ("limits", "roles", "units")),
        *content["instruments"].values(),
    ]
    table = data.draw(st.sampled_from(tables))
    table[data.draw(st.sampled_from([*table, "address", "timeout", "baud"]))] = data.draw(VALUES)
    with contextlib.suppress(InputError):
        assert Rig(check_rig(content, source="rig.toml")).instruments


def test_every_example_in_the_manual_is_a_valid_rig(read):
    blocks = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs" / "rig-file.md").read_text(encoding="utf-8"), re.S
    )
    assert len(blocks) >= 5
    for block in blocks:
        frame = (
            ""
            if "version" in block
            else 'version = 1\nlimits = { max_pressure = "9MPa", max_temperature = "90C" }\n'
        )
        assert read(frame + block).instruments


def test_a_needle_may_be_given_by_its_gauge():
    assert Needle(outer_diameter="22G").outer_diameter.value == pytest.approx(0.7176e-3, abs=1e-7)


def test_a_rig_file_of_version_2_opens():
    rig = read_rig_file(ROOT / "tests" / "instrument" / "specimens" / "rig-2.toml")
    assert rig.limits.max_pressure == 25e6 and rig.instruments["syringe"].settings.force == 890
    assert rig.instruments["transducer"].settings.transmitter.reading(12.0) == 200.0


def test_a_rig_file_of_version_1_still_opens():
    rig = read_rig_file(ROOT / "tests" / "instrument" / "specimens" / "rig-1.toml")
    assert (rig.limits.max_pressure, rig.limits.max_dose) == pytest.approx((50e6, 200e-9))
    assert rig.needles["wide"].outer_diameter.uncertainty == pytest.approx(5e-6)
    assert [rig.instruments[name].driver for name in rig.roles.values()] == [
        *("keller", "lake-shore-224", "isco", "new-era", "huber", "anton-paar-dma", "vici", "opencv")
    ]
