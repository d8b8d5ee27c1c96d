"""Every unit that a table may name: what it measures, what one of it is worth, and how it is spelt."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

_A_DAY = r"(/|per)?(d|day|24h|tag|jour|dia)(-?1)?"
_PER_DAY = rf"({_A_DAY})?"
_A_PASS = r"((/|per)(pass|rev|run|event|application|irrigation|ac|acre|ha))?"
_PER_M2 = r"(/|per)?(m-?2|sqm)"
_MM = rf"(mm|millimet(er|re)s?|(kg|l){_PER_M2})"
_INCHES = r'(in|ins|inch|inches|")'
_DEGREES = r"(o|deg|degs|degree|degrees|grad|graden)?"

# Spellings are matched in lower case, without spaces, dots between letters, and degree signs.
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "mm": {
        "mm": (1, _MM + _A_PASS),
        "0.1 mm": (0.1, r"0?\.?1mm|tenths?(of)?a?(mm|millimet(er|re)s?)|1/10mm|mm/10"),
        "cm": (10, rf"(cm|centimet(er|re)s?){_PER_DAY}"),
        "m": (1000, r"m|met(er|re)s?"),
        "in": (25.4, _INCHES + _A_PASS),
        "0.01 in": (0.254, r"(0?\.?01|1/100)in(ch|ches)?|hundredths?(of)?(an)?(in|inch|inches)?"),
        "ft": (304.8, r"ft|feet|foot|'"),
        "m3/ha": (0.1, r"(m3|kl|cubicmet(er|re)s)(/|per)?(ha|hectare)(-1)?"),
        "ML/ha": (100, r"(ml|megalit(er|re)s)(/|per)?(ha|hectare)(-1)?"),
        "acre-in/acre": (25.4, r"ac(re)?-?(in|inch|inches)(/|per)ac(re)?"),
        "acre-ft/acre": (304.8, r"(ac(re)?-?(ft|feet)|af)(/|per)ac(re)?"),
        "gal/acre": (9.354e-4, r"(us)?gal(lons)?(/|per)ac(re)?"),
    },
    "mm/day": {
        "mm/day": (1, _MM + _A_DAY),
        "in/day": (25.4, _INCHES + _A_DAY),
        "mm/h": (24, r"mm(/|per)?(h|hr|hour)(-?1)?"),
        "in/h": (25.4 * 24, r"(in|inch|inches)(/|per)?(h|hr|hour)(-?1)?"),
        "mm/s": (86400, rf"(mm|kg{_PER_M2})/?s(-?1)?"),
    },
    "C": {
        "C": (1, rf"{_DEGREES}(c|celsius|celcius|centigrade)"),
        "0.1 C": (0.1, rf"(0?\.?1|tenths?(of)?a?){_DEGREES}(c|celsius)"),
        "F": (5 / 9, rf"{_DEGREES}(f|fahrenheit)"),
        "K": (1, rf"{_DEGREES}(k|kelvin)"),
    },
    "fraction": {
        "%": (0.01, r"(vol-?|v/v)?(%|pct|percent|percentage)((by)?vol(ume)?|v/v|vwc|rh)?"),
        "fraction": (1, r"c?m3/?c?m-?3|v/v|vol/vol|fraction|frac|wfv|mm/mm|cm/cm|m/m|in/in|l/l"),
        "mm/100 mm": (0.01, r"mm(/|per)(100mm|10cm|dm)|cm/m"),
        "mm/m": (0.001, r"mm(/|per)m(et(er|re))?"),
        "in/ft": (1 / 12, rf"{_INCHES}(ofwater)?(/|per)(ft|foot)(-1)?"),
    },
    "MJ/m2 a day": {
        "MJ/m2": (1, rf"mj({_PER_M2})?{_PER_DAY}"),
        "kJ/m2": (1e-3, rf"kj{_PER_M2}{_PER_DAY}"),
        "J/cm2": (0.01, rf"j/?cm-?2{_PER_DAY}"),
        "kWh/m2": (3.6, rf"kw-?hr?{_PER_M2}{_PER_DAY}"),
        "W/m2": (0.0864, rf"(w|watts?){_PER_M2}"),
        "langley": (0.04184, rf"(ly|lys|langleys?|cal/?cm-?2){_PER_DAY}"),
    },
    "m/s": {
        "m/s": (1, r"m/s(ec)?|ms(-?1)?|mps|met(er|re)s(/|per)second"),
        "0.1 m/s": (0.1, r"0?\.?1m/s"),
        "km/h": (1 / 3.6, r"km/?hr?(-?1)?|kph|kmph"),
        "mph": (0.44704, r"mp/?h|mi/h|miles(/|per)hour"),
        "knot": (0.51444, r"kn|kts?|knots?"),
    },
    "kPa": {"Pa": (0.001, r"pa"), "kPa": (1, r"kpa"), "hPa": (0.1, r"hpa|mb|mbars?|millibars?")},
    "other": {  # knowing these keeps them from being read as mm
        "g/kg": (1, r"g/?kg(-1)?"),
        "g/g": (1, r"k?g/k?g|gg-1|%?w/w%?"),
        "volume": (1, r"m3|ml|l|(mega|kilo)?lit(er|re)s|gal|gallons|ac(re)?-?(ft|feet|foot|in|inch|inches)"),
        "flow": (1, r"gpm|lps|l/s|l/min|m3/hr?"),
        "tension": (1, r"cb|cbars?|centibars?|bars?|mpa|pf|psi"),
        "counts": (1, r"points|tips|counts|clicks|pulses|mv|sfu"),
    },
}
_SPELLINGS = {name: re.compile(spelling) for units in _UNITS.values() for name, (_, spelling) in units.items()}
MM_PER, MM_A_DAY_PER, CELSIUS_PER, FRACTION_PER, MJ_A_DAY_PER, M_PER_S_PER, KPA_PER, _ = (
    {name: factor for name, (factor, _) in units.items()} for units in _UNITS.values()
)
ZERO_CELSIUS = {"F": 32, "K": 273.15}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    spelling = re.sub(r"[\s°^*·_()\[\]\ufffd]|(?<=[a-z])\.", "", unaccented(text[:40]).lower().removeprefix("in "))
    return next((unit for unit, pattern in _SPELLINGS.items() if pattern.fullmatch(spelling)), None)


def unaccented(text: str) -> str:
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()  # UTF-8 that a spreadsheet once opened as cp1252
    letters = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text).replace("″", '"').replace("”", '"'))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace("−", "-")
