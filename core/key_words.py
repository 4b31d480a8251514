"""How a message names a key of a rig or a plan: as the file spells it, or as the window captions it."""

from .messages import setting, worded

# Any other caption is the key in words.
CAPTIONS = {
    "reference": "Pressure zero",
    "addresses": "File of addresses",
    "operator_delay": "Tell of a question after",
    "status_page": "Copy of the status page",
    "rs485": "RS-485",
    "max_pressure": "Highest pressure",
    "max_temperature": "Highest temperature",
    "min_temperature": "Lowest temperature",
    "max_flow": "Highest flow",
    "max_dose": "Largest dose",
}


def file_key(key: str) -> str:
    """Return a key, like `limits.max_dose`, or the caption of its field."""
    name = key.rpartition(".")[2]
    return worded(key, window=f"“{CAPTIONS.get(name, name.replace('_', ' ').capitalize())}”")


def set_key(key: str, value: str) -> str:
    """Return the advice to give a key this text."""
    return worded(f'set {key} = "{value}"', window=f"set {file_key(key)} to {value}")


def like_key(key: str, value: str) -> str:
    """Return an example of a key's text."""
    return worded(f'like {key} = "{value}"', window=f"like {value}")


def choose_column(quantity: str) -> str:
    """Return the advice to say which of a table's columns holds a quantity."""
    name = quantity.replace(" ", "_")
    return worded(f"give {setting.columns} {name}=HEADER", window=f"choose it under {setting.columns}")
