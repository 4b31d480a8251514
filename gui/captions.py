"""What the window calls the settings that messages name."""

PHASE_CAPTIONS = {"heavy_density": "Heavy phase", "light_density": "Light phase"}
# By the script's argument. Any other caption is that name in words.
_CAPTIONS = {
    **{"needle_diameter": "Needle", "pixel_size": "Scale", "calibrations": "Optics record"},
    **{"camera_gamma": "Gamma", "delta_rho": "Δρ", "periods": "Heavy period", "times": "Times from"},
    **PHASE_CAPTIONS,
    **{"selection": "Frames", "earliest": "From", "latest": "To", "output": "Export", "overwrite": "Replace"},
    **{"atmosphere": "Barometer", "head_fluid": "Fluid in the line", "reference": "Reference's zero"},
    **{"relative_uncertainty": "Reference ±, relative", "reference_uncertainty": "Reference ±, fixed"},
    **{"cumulative": "Each row is", "a_below": "a of Ar-TPW", "b_below": "b of Ar-TPW", "b": "b", "c": "c"},
}
# These have no field of their own.
_WORDS = {
    "region": "a region",
    "needle_span": "the needle's span",
    "cut_line": "the cut line",
    "scale_points": "the scale bar",
    "scale_length": "the scale bar's length",
    "corrections": "a correction",
    "interactions": "a kij in “Fluids file”",
}


def caption_of(name: str) -> str:
    """Return the caption of the field for the setting that a script calls `name`, in quotation marks."""
    return _WORDS.get(name) or f"“{_CAPTIONS.get(name, name.replace('_', ' ').capitalize())}”"
