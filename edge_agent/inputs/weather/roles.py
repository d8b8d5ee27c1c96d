"""The words by which weather services head their columns. There is one vocabulary, and no parser per service."""

from dataclasses import replace

from edge_agent.inputs.weather import counters
from edge_agent.tables.roles import Role
from edge_agent.tables.table import UNIT_ROLE
from edge_agent.tables.timestamps import TIME_ROLES
from edge_agent.tables.units import CELSIUS_PER, FRACTION_PER, KPA_PER, M_PER_S_PER, MJ_A_DAY_PER, MM_A_DAY_PER, MM_PER

_AMOUNTS = {*MM_PER, *MM_A_DAY_PER} - {"ft"}
_MAX = "max|maximum|maxima|maximale|mx|high|hi|highest"
_MIN = "min|minimum|minima|minimale|mn|low|lo|lowest"
_MEAN = "mean|avg|ave|average|mittel|moyenne|moy|media"
_NOT_THE_DAY = "normals?|departure|anomaly|diff|range|time|days|hours?|duration|probability|prob|chance"
_RUNNING_TOTAL = "|".join(counters.LONGER)
_NOT_A_TOTAL = f"{_MAX}|{_MIN}|rate|intensity|type|cover|period|effective|deficit"
_NOT_AN_AMOUNT = f"{_NOT_THE_DAY}|{_RUNNING_TOTAL}|{_NOT_A_TOTAL}"
_PRECIPITATION = r"precip(ita\w+)?|prectot\w*|prec|prcp|pcpn?|ppt|\w*niederschlag\w*|neerslag"
_RAIN = "rain|rainfall|(tages)?regen(menge)?|pluie|lluvia|chuva|pioggia"
_NOT_RAIN = r"snow\w*|solid|convective|precipitable"

_CODE = "^([a-z]{3,4} )?"  # AgriMet puts the station's name before its two-letter codes
_TEMP = r"(air ?)?(temp|temperature|temperatura|temperatur|lufttemperatur|tc)( ?2 ?m)?|t|ta|tair|air ?t|t2m|tas|t2"
_INDOORS = "in|inside|indoor"
_NOT_AIR = (
    rf"{_NOT_THE_DAY}|\w*soil\w*|ground|grass|surface|skin|water|sea|leaf|canopy|turf|boden\w*|sol|suelo"
    r"|\d+ ?(cm|in|am|pm)|\w+ tm[xn]"
    r"|dew\w*|wet|apparent|feels\w*|chill|heat|globe|panel|logger|sensor|internal|battery|cpu|box"
    rf"|{_INDOORS}|rh|humidity|wind|gust|orvalho|rocio|rosee|taupunkt\w*"
)
_ET = r"et|evapotranspiration|evapotranspiracion|evapotranspiracao|verdunstung"
_TALL = r"tall|alfalfa|lucerne|etrs?|kimberly|kp|pk"
_NOT_REFERENCE = rf"{_NOT_AN_AMOUNT}|actual|pan|lake|morton|fraction|turf|soil|etc|eta|(?<!reference )(?<!short )crop"


def _temperature(statistic: str) -> str:
    return rf"({statistic})( \w+)* ?({_TEMP})|({_TEMP})( \w+)* ?({statistic})"


_MAIN_ROLES = (
    *TIME_ROLES,
    Role(
        "et0",
        (
            rf"et ?[0o]s?|(asce ?0)|({_ET})( \w+)* (grass|short|fao ?(56)?)|(grass|short|fao ?(56)?)( \w+)* ({_ET})",
            rf"(ref|reference) ?(crop )?({_ET})|({_ET}) ?(ref|reference)|ret|ev24",
            rf"pet|etp(ot|m|mon)?|potential evaporation|({_ET})(?! asce$)",
        ),
        f"{_NOT_REFERENCE}|{_TALL}",
        _AMOUNTS,
    ),
    # Where a service gives ASCE's reference ET with no other word, as CoAgMET does, it is alfalfa's.
    Role(
        "etr",
        (rf"etrs?|({_ET}|pet|et[o0])( \w+)* ({_TALL})|({_TALL})( \w+)* ({_ET}|pet|et[o0])", "et asce$"),
        f"{_NOT_AN_AMOUNT}|actual",
        _AMOUNTS,
    ),
    Role(
        "rain",
        (_PRECIPITATION, _RAIN, rf"{_CODE}pp$|^(pr|rr|rsk|tp|p)$"),
        f"{_NOT_AN_AMOUNT}|{_NOT_RAIN}|{counters.DAILY}|{counters.HOURLY}",
        _AMOUNTS,
    ),
    Role("tmax", (_temperature(_MAX), rf"{_CODE}mx$|^(tx|txk|tmmx|tmx|max|high)$"), _NOT_AIR, CELSIUS_PER),
    Role("tmin", (_temperature(_MIN), rf"{_CODE}mn$|^(tn|tnk|tmmn|tmn|min|low)$"), _NOT_AIR, CELSIUS_PER),
    Role("tmean", (_temperature(_MEAN), _TEMP, r"^(tg|tm|tmk|tmed|tmoy)$"), f"{_NOT_AIR}|{_MAX}|{_MIN}", CELSIUS_PER),
)
_MINOR_ROLES = (
    Role(
        "rain total",  # for want of plain rain; of several counters, the day's is the one that a console shows
        tuple(
            rf"^(?=.*\b({_PRECIPITATION}|{_RAIN}|^p)\b)(?=.*\b({period})\b)\w+"
            for period in (counters.DAILY, *counters.LONGER, counters.HOURLY)
        ),
        f"(?<!60 )({_NOT_A_TOTAL})|{_NOT_RAIN}|normals?|departure|anomaly|time|days|duration|prob\\w*|chance|yesterday"
        r"|(?<!last )(?<!past )(?<!this )(?<!one )(?<!\d )hours?",
        _AMOUNTS,
    ),
    UNIT_ROLE,
    Role(
        "dew_point",
        (rf"dew ?point|dewp|dew|tdew|t2mdew|td(mean)?|{_CODE}ym$",),
        f"{_MAX}|{_MIN}|{_NOT_THE_DAY}|{_INDOORS}",
        CELSIUS_PER,
    ),
    Role("vapour", (r"vap(ou?r)? pres\w*|vapr|^(ea|vp)$",), f"deficit|sat\\w*|{_MAX}|{_MIN}", KPA_PER),
    Role("rhmax", (rf"(rh|humidity|hum)( \w+)* ?({_MAX})|({_MAX})( \w+)* (rh|humidity|hum)",), _NOT_THE_DAY, ("%",)),
    Role("rhmin", (rf"(rh|humidity|hum)( \w+)* ?({_MIN})|({_MIN})( \w+)* (rh|humidity|hum)",), _NOT_THE_DAY, ("%",)),
    Role(
        "humidity",
        (r"rel\w* ?hum\w*|rh(avg|mean|2m|um)?|humidity|hum",),
        f"{_MAX}|{_MIN}|{_NOT_THE_DAY}|tmax|tmin|sensor|specific|absolute|soil|{_INDOORS}",
        FRACTION_PER,
    ),
    Role(
        "solar",
        (
            rf"allsky sfc sw dwn|shortwave|global rad\w*|ghi|solar\w*|sol rad|srad|slr\w*|^rs$|{_CODE}sr$",
            r"radiation|radn|rad",
        ),
        f"{_MAX}|{_MIN}|{_NOT_THE_DAY}|net|direct|diffuse|clear\\w*|longwave|extra\\w*|uv|par|angle|panel|outgoing",
        MJ_A_DAY_PER,
    ),
    Role(
        "wind",
        (rf"wind ?(speed|spd)\w*|wndsp|(wspd|ws)(\d+m(avg)?)?|awnd|^u[2z]$|{_CODE}ua$", "wind"),
        f"{_MAX}|{_MIN}|{_NOT_THE_DAY}|gusts?|peak|dir|direction|run|chill|vector",
        M_PER_S_PER,
    ),
    Role("daylight", ("^dayl",)),  # in seconds; Daymet's radiation is the mean over them
    Role("latitude", ("^(lat|latitude)( y)?$",)),
    Role("elevation", ("^(elev|elevation|altitude)$",), units=("m", "ft")),
    Role("forecast", ("^(mor ?p|forecast|is forecast)$",)),
    Role("status", ("^(data )?(type|kind|source|status)$",)),
    Role("quality", ("^(data )?(quality|status|valid)$",)),
    Role("station", ("^(station|stn|site|gauge)( ?(id|name|no|number))?$",)),
    Role("element", ("^(element|datatype|variable|parameter|measurement)$",)),
)
WEATHER_ROLES = (*_MAIN_ROLES, *(replace(role, minor=True) for role in _MINOR_ROLES))
