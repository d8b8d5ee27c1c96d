"""Real exports against their known values, and made-up weather that imitates the layouts of other services."""

import csv
from datetime import datetime, timedelta
from statistics import fmean

import pytest
from pytest import approx

# Each day's ET0 and rain in mm, and its mean temperature in °C. The extremes are 7 °C either side.
DAYS = {
    "2021-06-01": (5.08, 0.0, 20.0),
    "2021-06-02": (2.54, 12.7, 15.0),
    "2021-06-03": (7.62, 0.0, 25.0),
    "2021-06-04": (6.096, 2.54, 22.5),
}

# A heading, and then a row in the notation of `str.format`.
WITH_ET0 = {
    "CIMIS": (
        "Stn Id,Stn Name,CIMIS Region,Date,Jul,ETo (in),qc,Precip (in),qc,Sol Rad (Ly/day),qc,Max Air Temp (F),qc,"
        "Min Air Temp (F),qc,Avg Air Temp (F),qc,Dew Point (F),qc,Wind Run (miles),qc,Avg Soil Temp (F),qc",
        "6,Davis,Valley,{t:%-m/%-d/%Y,%j},{et_in}, ,{rain_in}, ,700, ,{hi_f},Y,{lo_f}, ,{f}, ,50, ,120, ,66, ",
    ),
    "CIMIS hourly": (
        "Stn Id,Date,Hour (PST),Jul,ETo (mm),qc,Precip (mm),qc,Air Temp (C),qc,Dew Point (C),qc,Soil Temp (C),qc",
        "6,{before:%-m/%-d/%Y},{hour:02}00,{before:%j},{et}, ,{rain}, ,{c}, ,9.1, ,18.0, ",
    ),
    "ACIS hourly": (
        "Station Name,Date (Local Standard Time),Air Temp. Inst. (°C),Air Temp. Avg. (°C),Precip. Accumulated (mm),"
        "Precip. (mm),Precip. (WG) (mm),ET. Std-Grass (mm),ET. Std-Alfalfa (mm),Soil Temp. 005 cm (°C)",
        "Example,{t:%d-%B-%Y %H:%M},{hi},{c},100.0,{rain},0.3,{et},{tall},14.0",
    ),
    "AgriMet": (
        "DateTime,faln_mx,faln_mn,faln_mm,faln_sr,faln_pp,faln_pc,faln_et,faln_etos,faln_etrs",
        "{t:%Y-%m-%d},{hi_f},{lo_f},{f},700,{rain_in},30.2,{tall_in},{et_in},{tall_in}",
    ),
    "CoAgMET": (
        '"Station","Date","Avg Temp","Max Temp","Max Temp Time","Min Temp","Min Temp Time","Precip","ETr ASCE",'
        '"ETo ASCE","5cm Max Soil Temp"\n"id","date","deg F","deg F","time","deg F","time","in","in","in","deg F"',
        '"hyk02","{t:%m/%d/%Y}",{f},{hi_f},"{t:%m/%d/%Y} 15:10",{lo_f},"{t:%m/%d/%Y} 04:35",'
        "{rain_in},{tall_in},{et_in},70",
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n49.7,-112.8,900.0,0,GMT,GMT\n\n"
        "time,temperature_2m_max (°F),temperature_2m_min (°F),apparent_temperature_max (°F),rain_sum (inch),"
        "precipitation_sum (inch),precipitation_hours (h),et0_fao_evapotranspiration (inch),sunrise (iso8601)",
        "{t:%Y-%m-%d},{hi_f},{lo_f},99.0,0.001,{rain_in},3.0,{et_in},{t:%Y-%m-%d}T05:25",
    ),
    "Open-Meteo hourly": (
        "time,temperature_2m (°C),temperature_80m (°C),precipitation_probability (%),precipitation (mm),"
        "evapotranspiration (mm),et0_fao_evapotranspiration (mm),soil_temperature_0cm (°C)",
        "{t:%Y-%m-%dT%H:%M},{c},{lo},40,{rain},0.01,{et},30.0",
    ),
    "SILO": (
        "station,YYYY-MM-DD,daily_rain,daily_rain_source,max_temp,max_temp_source,min_temp,min_temp_source,evap_pan,"
        "et_short_crop,et_short_crop_source,et_tall_crop,et_morton_actual,metadata",
        '41023,{t:%Y-%m-%d},{rain},0,{hi},0,{lo},0,9.0,{et},26,{tall},1.0,"name=EXAMPLE"',
    ),
    "gridMET": ("yyyy-mm-dd,pr(mm),tmmx(K),tmmn(K),pet(mm),etr(mm)", "{t:%Y-%m-%d},{rain},{hi_k},{lo_k},{et},{tall}"),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN;HTN;TX;QTX;TM;QTM;ETPMON",
        "1089001;EXEMPLE;45.9;5.3;250;{t:%Y%m%d};{rain};1;{lo};1;412;{hi};1;{c};1;{et}",
    ),
    "SiAR": (
        "IdEstacion;Fecha;Año;Dia;Temp Media (ºC);Temp Max (ºC);Hora Temp Max;Temp Mínima (ºC);Hora Temp Min;"
        "Precipitación (mm);P.Efect (mm);EtPMon",
        "2;{t:%d/%m/%Y;%Y;%j};{c};{hi};15:20;{lo};04:50;{rain};0;{et}",
    ),
    "WeatherLink hourly": (
        '"Date & Time","Inside Temp - °C","Temp - °C","High Temp - °C","Low Temp - °C","Wet Bulb - °C","Rain - mm",'
        '"High Rain Rate - mm/h","ET - mm"',
        '"{t:%-m/%-d/%y %-I:%M %p}","21.0","{c}","{hi}","{lo}","9.0","{rain}","0.0","{et}"',
    ),
    "WeatherLink on a PC, hourly": (
        "\t\tTemp\tHi\tLow\tOut\tDew\tWind\t\tRain\tIn \t\n"
        "Date\tTime\tOut\tTemp\tTemp\tHum\tPt.\tSpeed\tRain\tRate\tTemp\tET ",
        "{t:%d/%m/%y\t%H:%M}\t{c}\t{hi}\t{lo}\t60\t8.0\t1.8\t{rain}\t0.0\t21.0\t{et}",
    ),
    "Campbell": (
        '"TOA5","Farm","CR1000","1","CR1000.Std.32","CPU:met.CR1","1","Daily"\n'
        '"TIMESTAMP","RECORD","BattV_Min","AirTC_Max","AirTC_TMx","AirTC_Min","Rain_mm_Tot","ETos"\n'
        '"TS","RN","Volts","Deg C","Deg C","Deg C","mm","mm"\n"","","Min","Max","TMx","Min","Tot","ETXs"',
        '"{after:%Y-%m-%d} 00:00:00",7,12.6,{hi},"{t:%Y-%m-%d} 15:10:00",{lo},{rain},{et}',
    ),
}
WITH_ALFALFA_ET = {
    "AgriMet": (
        "BEGIN DATA\nDATE      ,  FALN MX  ,  FALN MN  ,  FALN SR  ,  FALN PP  ,  FALN ET",
        "{t:%m/%d/%Y},  {hi_f},  {lo_f},  700.00,  {rain_in},  {tall_in}",
    ),
    "CoAgMET": ("date,tavg,precip,et_asce", "{t:%Y-%m-%d},{c},{rain},{tall}"),
    "a unit row": ("Date,Temp,Rain,Alfalfa Reference ET\n,°C,mm,mm", "{t:%Y-%m-%d},{c},{rain},{tall}"),
}
WITHOUT_ET = {
    "ECCC hourly": (
        "Latitude (y),Date/Time (LST),Year,Month,Day,Time (LST),Temp (°C),Temp Flag,Dew Point Temp (°C),Rel Hum (%),"
        "Precip. Amount (mm),Precip. Amount Flag,Wind Dir (10s deg),Wind Spd (km/h),Wind Chill",
        "49.7,{t:%Y-%m-%d %H:%M,%Y,%m,%d,%H:%M},{c},,8.0,50,{rain},,27,11,",
    ),
    "ECCC in French": (
        "Latitude (y),Date/Heure,Année,Mois,Jour,Temp max.(°C),Temp min.(°C),Temp moy.(°C),Pluie tot. (mm),"
        "Neige tot. (cm),Précip. tot. (mm),Précip. tot. Indicateur",
        "49.7,{t:%Y-%m-%d,%Y,%m,%d},{hi},{lo},{c},,,{rain},",
    ),
    "ECCC's API": (
        "x,y,STATION_NAME,LOCAL_DATE,LOCAL_YEAR,LOCAL_MONTH,LOCAL_DAY,MEAN_TEMPERATURE,MEAN_TEMPERATURE_FLAG,"
        "MIN_TEMPERATURE,MAX_TEMPERATURE,TOTAL_PRECIPITATION,TOTAL_RAIN,TOTAL_SNOW",
        "-112.8,49.7,EXAMPLE,{t:%Y-%m-%d %H:%M:%S,%Y,%m,%d},{c},,{lo},{hi},{rain},,",
    ),
    "POWER": (
        "-BEGIN HEADER-\nLocation: Latitude  49.7   Longitude -112.8\nT2M_MAX  Temperature at 2 Meters Maximum (C)\n"
        "-END HEADER-\nYEAR,DOY,T2M_RANGE,T2MDEW,T2MWET,TS,T2M_MAX,T2M_MIN,PRECTOTCORR,WS2M,QV2M",
        "{t:%Y,%j},14.0,8.0,12.0,24.0,{hi},{lo},{rain},2.1,7.0",
    ),
    "POWER hourly, as a daily rate": (
        "-BEGIN HEADER-\nPRECTOTCORR  Precipitation Corrected (mm/day)\n-END HEADER-\nYEAR,MO,DY,HR,T2M,PRECTOTCORR",
        "{t:%Y,%-m,%-d,%-H},{c},{rain_per_day}",
    ),
    "PRISM": (
        "PRISM Time Series Data\nLocation:  Lat: 48.7   Lon: -112.8   Elev: 3000ft\n"
        "Date,ppt (inches),tmin (degrees F),tmean (degrees F),tmax (degrees F),tdmean (degrees F)",
        "{t:%Y-%m-%d},{rain_in},{lo_f},{f},{hi_f},45.0",
    ),
    "Daymet": (
        "Latitude: 49.7  Longitude: -112.8\nElevation: 900 meters\n"
        "year,yday,dayl (s),prcp (mm/day),srad (W/m^2),swe (kg/m^2),tmax (deg c),tmin (deg c),vp (Pa)",
        "{t:%Y,%j},57000.0,{rain},420.0,0.0,{hi},{lo},1000.0",
    ),
    "NDAWN": (
        "Station Name,Latitude,Longitude,Elevation,Year,Month,Day,Max Temp,Max Temp Flag,Min Temp,Avg Temp,"
        "Avg Bare Soil Temp,Rainfall,Rainfall Flag\n,deg,deg,ft,,,,Degrees F,,Degrees F,Degrees F,Degrees F,inch,",
        "Example,48.7,-99.1,1500,{t:%Y,%-m,%-d},{hi_f},,{lo_f},{f},66.0,{rain_in},",
    ),
    "Kansas Mesonet": (
        "TIMESTAMP,STATION,PRESSUREAVG,TEMP2MAVG,TEMP2MMIN,TEMP2MMAX,TEMP10MAVG,RELHUM2MAVG,PRECIP,SOILTMP5AVG",
        "{t:%Y-%m-%d},Example,97.0,{c},{lo},{hi},1.0,60.0,{rain},18.0",
    ),
    "USCRN": (
        "WBANNO,LST_DATE,T_DAILY_MAX,T_DAILY_MIN,T_DAILY_MEAN,T_DAILY_AVG,P_DAILY_CALC,SUR_TEMP_DAILY_AVG",
        "53974,{t:%Y%m%d},{hi},{lo},{c},{c},{rain},30.0",
    ),
    "NOAA": (
        '"STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES","SNOW","TAVG","TMAX","TMIN","TOBS"',
        '"USC00000001","EXAMPLE, NE US","{t:%Y-%m-%d}","{rain}",",,7,0700","0.0",,"{hi}","{lo}","11.0"',
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;QN_4; RSK;RSKF; SDK;SHK_TAG;  NM; VPM;  PM; TMK; UPM; TXK; TNK; TGK;eor",
        "  433;{t:%Y%m%d};10;9.1;3.0;3;{rain};6;-999;0;5.0;11.0;1010.0;{c};60.0;{hi};{lo};5.0;eor",
    ),
    "Bureau of Meteorology": (
        '"Daily Weather Observations for June 2021"\n\n,"Date","Minimum temperature (°C)","Maximum temperature (°C)",'
        '"Rainfall (mm)","Evaporation (mm)","Time of maximum wind gust","9am Temperature (°C)","3pm Temperature (°C)"',
        ",{t:%Y-%m-%-d},{lo},{hi},{rain},11.0,13:05,12.0,26.0",
    ),
    "INMET hourly": (
        "Data;Hora UTC;PRECIPITAÇÃO TOTAL, HORÁRIO (mm);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);"
        "TEMPERATURA DO PONTO DE ORVALHO (°C);TEMPERATURA ORVALHO MAX. NA HORA ANT. (AUT) (°C);",
        "{t:%Y/%m/%d;%H%M} UTC;{rain};{c};8.0;9.0;",
    ),
    "Visual Crossing": (
        "name,datetime,tempmax,tempmin,temp,feelslikemax,feelslike,dew,humidity,precip,precipprob,preciptype,sunrise",
        "Example,{t:%Y-%m-%d},{hi},{lo},{c},40.0,30.0,8.0,55.0,{rain},100,rain,{t:%Y-%m-%d}T05:25:00",
    ),
    "Meteostat": ("date,tavg,tmin,tmax,prcp,snow,wdir,wspd", "{t:%Y-%m-%d %H:%M:%S},{c},{lo},{hi},{rain},,270,14.0"),
    "ZENTRA hourly": (
        "z6-00001,Port 1,Port 1,Port 1,Port 8\n# Records: 96,ATMOS 41,ATMOS 41,ATMOS 41,Barometer\n"
        "Timestamp, mm Precipitation, mm/h Max Precip Rate, °F Air Temperature, °F Logger Temperature",
        "{t:%m/%d/%Y %I:%M:%S %p},{rain},0.0,{f},90.0",
    ),
    "HOBO hourly": (
        '"Plot Title: Farm"\n"#","Date Time, GMT-06:00","Rain, in (LGR S/N: 2001, SEN S/N: 2002)",'
        '"Temp, °F (LGR S/N: 2001, SEN S/N: 2003)"',
        "1,{t:%m/%d/%y %I:%M:%S %p},{rain_in},{f}",
    ),
}


def export(layouts, name):
    header, row = layouts[name]
    lines = [header]
    hours = range(1, 25) if "hourly" in name else [0]
    for date, (et0_mm, rain_mm, c) in DAYS.items():
        for hour in hours:
            et, rain = et0_mm / len(hours), rain_mm if hour in (0, 24) else 0.0
            values = {"et": et, "tall": 1.2 * et, "rain": rain, "c": c, "hi": c + 7, "lo": c - 7}
            values |= {f"{key}_in": values[key] / 25.4 for key in ("et", "tall", "rain")}
            values |= {f"{key}_f": values[key] * 1.8 + 32 for key in ("hi", "lo")}
            values |= {f"{key}_k": values[key] + 273.15 for key in ("hi", "lo")}
            values |= {"f": c * 1.8 + 32, "rain_per_day": rain * len(hours)}
            day = datetime.fromisoformat(date)
            times = {"t": day + timedelta(hours=hour), "before": day, "after": day + timedelta(1), "hour": hour}
            lines.append(row.format(**times, **{key: round(value, 5) for key, value in values.items()}))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("name", WITH_ET0)
def test_an_export_with_grass_et_gives_it(weather, name):
    assert weather(export(WITH_ET0, name)).days == {date: approx(day, abs=0.002) for date, day in DAYS.items()}


@pytest.mark.parametrize("name", WITH_ALFALFA_ET)
def test_an_export_with_alfalfa_et_gives_grass_et(weather, name):
    done = weather(export(WITH_ALFALFA_ET, name))
    assert done.days == {date: approx(day, abs=0.002) for date, day in DAYS.items()}
    assert "alfalfa" in done.err


@pytest.mark.parametrize("name", WITHOUT_ET)
def test_an_export_without_et_has_it_computed(weather, name):
    days = weather(export(WITHOUT_ET, name), "--latitude", 49.7).days
    assert {date: day[1:] for date, day in days.items()} == {date: approx(day[1:]) for date, day in DAYS.items()}
    if "hourly" not in name:  # whose made-up temperature never changes within a day
        assert all(3.5 < et0_mm < 8 for et0_mm, *_ in days.values())


def test_every_real_export_gives_its_known_values(command, shared):
    folder = shared / "data" / "weather"
    with (folder / "expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    names = {row["file"] for row in expected}
    assert names == {path.name for path in folder.glob("*_*")}
    printed = {name: command("weather", folder / name).days for name in names}
    for row in expected:
        et0_mm, rain_mm, tmean_c = printed[row["file"]][row["date"]]
        known = {name: float(row[name]) if row[name] else None for name in ("ref_et_mm", "rain_mm", "tmean_c")}
        assert (rain_mm, tmean_c) == approx((known["rain_mm"], known["tmean_c"]), abs=0.002), row
        if "TALL" in row["note"]:
            assert 0.6 < et0_mm / known["ref_et_mm"] < 0.96, row
        elif known["ref_et_mm"] is not None:
            assert et0_mm == approx(known["ref_et_mm"], abs=0.002), row
        elif tmean_c is None:
            assert et0_mm is None, row
        else:
            assert 0.3 < et0_mm < 9, row


@pytest.mark.parametrize(
    ("name", "heading", "args", "most_rmse_mm"),
    [
        ("pyfao56_maricopa_2022.wth", "ETref", (), 0.05),
        ("cimis_daily_davis_2016_renamed.csv", "eto", ("--latitude", 38.5, "--units", "us"), 0.6),
        ("coagmet_daily_holyoke_2020.csv", "et_", ("--latitude", 40.5), 1.2),  # has no wind speed
    ],
)
def test_computed_et0_is_near_the_services_own(command, weather, shared, name, heading, args, most_rmse_mm):
    path = shared / "data" / "weather" / name
    theirs = command("weather", path).days
    ours = weather(path.read_bytes().replace(heading.encode(), b"x" * len(heading)), *args).days
    errors_mm = [ours[date][0] - theirs[date][0] for date in theirs if None not in (ours[date][0], theirs[date][0])]
    assert len(errors_mm) > 140
    rmse_mm = fmean(error**2 for error in errors_mm) ** 0.5
    print(f"{name}: {len(errors_mm)} days, RMSE {rmse_mm:.2f} mm, bias {fmean(errors_mm):+.2f} mm")
    assert 0 < rmse_mm < most_rmse_mm
