"""The soils and crops that the configuration can name. The manual gives each figure's source."""

from typing import NamedTuple


class Hydraulics(NamedTuple):
    """One soil's van Genuchten-Mualem parameters, in the configuration's units."""

    ks_m_per_day: float
    theta_s: float
    theta_r: float
    alpha_per_m: float
    n: float


# The class means of Carsel and Parrish (1988).
TEXTURES = {
    "sand": Hydraulics(7.128, 0.43, 0.045, 14.5, 2.68),
    "loamy sand": Hydraulics(3.502, 0.41, 0.057, 12.4, 2.28),
    "sandy loam": Hydraulics(1.061, 0.41, 0.065, 7.5, 1.89),
    "loam": Hydraulics(0.2496, 0.43, 0.078, 3.6, 1.56),
    "silt": Hydraulics(0.06, 0.46, 0.034, 1.6, 1.37),
    "silt loam": Hydraulics(0.108, 0.45, 0.067, 2.0, 1.41),
    "sandy clay loam": Hydraulics(0.3144, 0.39, 0.100, 5.9, 1.48),
    "clay loam": Hydraulics(0.0624, 0.41, 0.095, 1.9, 1.31),
    "silty clay loam": Hydraulics(0.0168, 0.43, 0.089, 1.0, 1.23),
    "sandy clay": Hydraulics(0.0288, 0.38, 0.100, 2.7, 1.23),
    "silty clay": Hydraulics(0.0048, 0.36, 0.070, 0.5, 1.09),
    "clay": Hydraulics(0.048, 0.38, 0.068, 0.8, 1.09),
}

# Field capacity and wilting point: the means of each class's samples in Rawls, Brakensiek and Saxton (1982).
# They had no silt, so that is from Saxton and Rawls (2006).
WATER_LIMITS = {
    "sand": (0.091, 0.033),
    "loamy sand": (0.125, 0.055),
    "sandy loam": (0.207, 0.095),
    "loam": (0.270, 0.117),
    "silt": (0.30, 0.06),
    "silt loam": (0.330, 0.133),
    "sandy clay loam": (0.255, 0.148),
    "clay loam": (0.318, 0.197),
    "silty clay loam": (0.366, 0.208),
    "sandy clay": (0.339, 0.239),
    "silty clay": (0.387, 0.250),
    "clay": (0.396, 0.272),
}


class Crop(NamedTuple):
    kc: tuple[float, float, float]  # initial, mid-season, at the end
    stage_days: tuple[int, int, int, int]  # initial, development, mid-season, late
    root_depth_m: float
    depletion_fraction: float
    perennial: bool = False


BARE_SOIL = "bare soil"

# FAO-56, tables 12 (Kc), 11 (stages) and 22 (the shallow end of the roots' range, and the depletion fraction).
# Table 11 lacks canola's stages and alfalfa's last two. The manual says where those come from.
CROPS = {
    "alfalfa": Crop((0.40, 0.95, 0.90), (10, 30, 130, 20), 1.0, 0.55, perennial=True),
    "barley": Crop((0.30, 1.15, 0.25), (20, 25, 60, 30), 1.0, 0.55),
    "canola": Crop((0.35, 1.10, 0.35), (20, 30, 25, 25), 1.0, 0.60),
    "cotton": Crop((0.35, 1.17, 0.60), (30, 50, 55, 45), 1.0, 0.65),
    "dry bean": Crop((0.40, 1.15, 0.35), (20, 30, 40, 20), 0.6, 0.45),
    "maize": Crop((0.30, 1.20, 0.35), (30, 40, 50, 30), 1.0, 0.55),
    "oat": Crop((0.30, 1.15, 0.25), (20, 25, 60, 30), 1.0, 0.55),
    "onion": Crop((0.70, 1.05, 0.75), (15, 25, 70, 40), 0.3, 0.30),
    "pea": Crop((0.50, 1.15, 0.30), (35, 25, 30, 20), 0.6, 0.40),
    "peanut": Crop((0.40, 1.15, 0.60), (35, 45, 35, 25), 0.5, 0.50),
    "potato": Crop((0.50, 1.15, 0.75), (25, 30, 45, 30), 0.4, 0.35),
    "sorghum": Crop((0.30, 1.05, 0.55), (20, 35, 40, 30), 1.0, 0.55),
    "soybean": Crop((0.50, 1.15, 0.50), (20, 35, 60, 25), 0.6, 0.50),
    "sugar beet": Crop((0.35, 1.20, 0.70), (50, 40, 50, 40), 0.7, 0.55),
    "sunflower": Crop((0.35, 1.10, 0.35), (25, 35, 45, 25), 0.8, 0.45),
    "sweet corn": Crop((0.30, 1.15, 1.05), (30, 30, 30, 10), 0.8, 0.50),
    "wheat": Crop((0.30, 1.15, 0.25), (20, 25, 60, 30), 1.0, 0.55),
    "winter wheat": Crop((0.40, 1.15, 0.25), (160, 75, 75, 25), 1.5, 0.55),
}

CROP_SYNONYMS = {
    "bare": BARE_SOIL,
    "corn": "maize",
    "fallow": BARE_SOIL,
    "groundnut": "peanut",
    "lucerne": "alfalfa",
    "oilseed rape": "canola",
    "potatoes": "potato",
    "rapeseed": "canola",
    "soy": "soybean",
    "soya": "soybean",
    "spring wheat": "wheat",
    "sugarbeet": "sugar beet",
}
