"""The bench of the drivers' contracts, and the keys of some described instruments."""

from pendrop.simulator.contracts.bench import (  # noqa: F401
    IMPATIENT,
    LIMITS,
    PATIENT,
    Bench,
    BenchClock,
    emulated,
    rig_file,
    wait_until,
)

LAUDA = {
    "driver": "text",
    "measures": "temperature",
    "unit": "C",
    "query": "IN_PV_00",
    "fault_reply": "ERR_{any}",
    "identify": "TYPE",
    "identify_reply": "LOOP{any}",
    "set_point_command": "OUT_SP_00_{value}",
    "set_point_query": "IN_SP_00",
    "decimals": 1,
    "start_command": "START",
    "stop_command": "STOP",
    "acknowledgement": "OK",
}
DIGIQUARTZ = {
    "driver": "text",
    "measures": "pressure",
    "unit": "psia",
    "query": "*0100P3",
    "reply": "*0001{value}",
    "fault_values": [-9999],
    "identify": "*0100UN",
    "identify_reply": "*0001UN={any}",
}
MODBUS_FLOAT = {
    "driver": "modbus",
    "value_register": 2,
    "type": "float32",
    "word_order": "high-first",
    "fault_register": 9,
}
MODBUS_OVEN = {
    "driver": "modbus",
    "measures": "temperature",
    "unit": "C",
    "value_register": 100,
    "type": "int16",
    "scale": 0.1,
    "fault_values": [32767],
    "set_point_register": 200,
    "run_register": 201,
    "write_function": 6,
}
