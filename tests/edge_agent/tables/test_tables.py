"""A table as people save it gives the same result as a clean one, or a refusal that says where and why."""

import gzip
import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge_agent.errors import InputError
from edge_agent.inputs.diary import read_irrigation
from edge_agent.inputs.points import read_points
from edge_agent.inputs.probes.reader import read_probes
from edge_agent.inputs.soil import prior_soil
from edge_agent.inputs.tracks import is_track_table, read_track
from edge_agent.inputs.updates import read_input
from edge_agent.tables import formats
from estimator.grid import Grid

HEADER = "date,et0_mm,rain_mm,tmean_c\n"
CLEAN = {
    "weather": HEADER + "2021-06-12,4.9,0.0,13.5\n2021-06-13,2.25,11.5,-0.5\n",
    "irrigation": "start,end,depth_mm\n2021-06-12 06:00,2021-06-13 18:30,12.5\n2021-06-16 07:15,2021-06-17 20:00,0\n",
    "probes": "time,lat,lon,depth_top_cm,depth_bottom_cm,vwc\n"
    "2021-06-12 10:00,49.701,-112.801,0,20,0.313\n2021-06-13 11:30,49.699,-112.799,20,40,0.25\n",
    "survey": "lat,lon,sand,silt,clay\n49.701,-112.801,35.5,33,31.5\n49.699,-112.799,62,26.5,11.5\n",
    "points": "time,lat,lon\n2021-06-12 10:00,49.701,-112.801\n2021-06-13 11:00,49.699,-112.799\n",
    "track": "time,lat,lon,t_sys_k\n2021-06-12 10:00,49.701,-112.8,198.3\n2021-06-13 11:00,49.698,-112.799,201.5\n",
}


def workbook(rows, number_formats=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    for cell, number_format in dict(number_formats).items():
        sheet[cell].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def typed(cell):
    for kind in (float, date.fromisoformat, datetime.fromisoformat):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def dates_as(pattern):
    def respell(text):
        for day in range(12, 18):
            text = text.replace(f"2021-06-{day}", date(2021, 6, day).strftime(pattern))
        return text

    return respell


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: f"Relevé de l’été\n{text}".encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"').replace(
        ".", ","
    ),
    "spaces between columns": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " ,\xa0"),
    "capitals": str.upper,
    "titles": lambda text: f"Pivot 3, north field\nExported: 2021-07-01 10:00\n\n{text}",
    "empty rows and columns": lambda text: each_line(text, lambda line: f",{line},,\n,,,\n"),
    "comments and totals": lambda text: f'# the 12" gauge\n{text}Total,,12.5\nChecked on site\n',
    "a row of sums": lambda text: text + "Total" + ",99.5" * text.splitlines()[0].count(","),
    "two exports joined": lambda text: text[: text.rindex("\n", 0, -1) + 1] + "\n".join(text.splitlines()[::2]),
    "columns reversed": lambda text: each_line(text, lambda line: ",".join(line.split(",")[::-1])),
    "a typographic minus": lambda text: text.replace(",-", ",−"),
    "day first": dates_as("%d/%m/%Y"),
    "month first": dates_as("%-m/%-d/%y"),
    "dotted dates": dates_as("%d.%m.%Y"),
    "named months": dates_as("%a %d-%b-%Y"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": lambda text: workbook([list(map(typed, line.split(","))) for line in text.splitlines()]),
}


@pytest.fixture
def read(save, configure):
    config = configure('[soil]\nsurvey = "table.csv"')

    def as_values(kind, content):
        path = save(content)
        if kind == "survey":
            return [values.tolist() for values in prior_soil(config, Grid(300, 1, 2, (0.5, 1.0)))]
        if kind == "points":
            return [values.tolist() for values in read_points(path, config)[2:]]
        if kind == "track":
            assert is_track_table(path)
            return list(read_track(path, config))
        return read_input(kind, path, config).rows

    return as_values


@pytest.mark.parametrize("way", SAVED)
def test_every_kind_of_table_reads_the_same_however_it_is_saved(read, way):
    for kind, text in CLEAN.items():
        clean = read(kind, text)
        assert len(clean) >= 2
        assert read(kind, SAVED[way](text)) == clean, kind


@pytest.mark.parametrize(
    "cell",
    [
        *("2021/6/3", "20210603", "2021-154", "03.06.2021", "3 June 2021", '"June 3rd, 2021"', "03-Jun-21"),
        *("3 juin 2021", "3. Juni 2021", "Thu 3 Jun 2021", "44350", "2021-06-03 00:00:00", "'2021-06-03"),
    ],
)
def test_a_date_in_any_spelling(weather, cell):
    assert list(weather(f"{HEADER}{cell},4,0,20\n").days) == ["2021-06-03"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("time", "2021-06-13T20:30:00Z"),
        ("time", "2021-06-13 14:30"),
        ("time", "2021-06-13T22:30:00.000+02:00"),
        ("time", "6/13/2021 2:30 PM"),
        ("date,time", "6/13/21,2:30p"),
        ("time", "2021-06-13 13:30 MST"),
        ("time", "1623616200"),
        ("time", "1623616200000"),
        ("time", "44360.6041667"),
        ("time (UTC)", "2021-06-13 20:30"),
        ("time (MST)", "2021-06-13 13:30"),
        ("All times are UTC\ntime", "2021-06-13 20:30"),
        ("Printed 2021-07-01 09:00 UTC\ntime", "2021-06-13 14:30"),
        ("date,time", "13.06.2021,14:30"),
        ("year,doy,hour", "2021,164,1430"),
    ],
)
def test_a_time_in_any_spelling_is_local_unless_the_file_says(read, heading, cell):
    assert read("points", f"{heading},lat,lon\n{cell},49.7,-112.8\n")[0] == [1623616200]


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("time", "2021-11-07 01:30", "line 2: this time came twice"),
        ("time", "2021-03-14 02:30", "line 2: clocks in America/Edmonton skipped"),
        ("time", "2021-06-13 14:30 CST", "line 2: CST is no name"),
        ("time (CST)", "2021-06-13 14:30", "line 1: CST is no name"),
        ("time", "14:30", "line 2: '14:30' is not a full date"),
    ],
)
def test_a_time_that_names_no_one_moment_is_refused(read, heading, cell, cause):
    with pytest.raises(InputError, match=cause):
        read("points", f"{heading},lat,lon\n{cell},49.7,-112.8\n")


@pytest.mark.parametrize("cells", ["49°42'00\"N,112°48'00\"W", "N 49.7,W 112.8", "49.7,(112.8)", "49.7,247.2"])
def test_a_position_in_any_spelling(read, cells):
    _, lat_deg, lon_deg = read("points", f"time,lat,lon\n2021-06-13,{cells}\n")
    assert lat_deg + lon_deg == pytest.approx([49.7, -112.8])


def test_an_ambiguous_date_names_the_setting_that_settles_it(weather):
    text = f"{HEADER}03/04/2021,4,0,20\n"
    refusal = weather(text).refusal
    assert all(part in refusal for part in ("table.csv: line 2", "03/04/2021 is ambiguous", "date_order", "[files]"))
    assert list(weather(text, settings='[files]\ndate_order = "dmy"').days) == ["2021-04-03"]
    assert list(weather(text, "--date-order", "mdy").days) == ["2021-03-04"]
    assert list(weather(text.replace("date", "date (mm/dd/yyyy)")).days) == ["2021-03-04"]


def test_days_that_run_on_settle_the_order(weather):
    days = weather(HEADER + "".join(f"0{day}/04/2021,4,0,20\n" for day in (3, 4, 5))).days
    assert list(days) == ["2021-04-03", "2021-04-04", "2021-04-05"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("someday,much,none,warm\n", "line 2: no row under the header has a date"),
        ("soon,4,0,20\nlater,4,0,20\n", "line 2: 'soon' is not a full date"),
        ("########,4,0,20\n", "line 2: '########' is not a full date"),
        (",4,0,20\n", "line 2: the date is missing"),
        ("2021-02-30,4,0,20\n", "line 2: '2021-02-30' is not a full date"),
        ("13/06/2021,4,0,20\n06/14/2021,4,0,20\n", "line 3: 06/14/2021 is no date with the day first"),
        ("2021-06-01,,,\n2021-06-02,,,\n", "line 2: neither this row nor any other has rain"),
        ("2021-06-01,about 4,0,20\n", "line 2: et0_mm is 'about 4'"),
        ("2021-06-01,4,0.5 in,20\n", "line 2: rain_mm is '0.5 in', not a number in mm"),
        ("2021-06-01,4,5,0,20\n", "line 2: 5 cells under 4 headings"),
        ('2021-06-01,"4,0,20\n2021-06-02,4,0,20\n', "line 2: a quotation mark is never closed"),
        ("2021-06-01,4,0,20\n\ndate,rain_in\n2021-06-02,1\n", "line 4: a second table"),
    ],
)
def test_a_table_with_no_good_row_or_no_one_meaning_is_refused_by_line(weather, rows, cause):
    assert f"table.csv: {cause}" in weather(HEADER + rows).refusal


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Monday:,4,0,20\n", "'Monday:' is not a full date"),
        ("Monday,much,none,warm\n", "'Monday' is not a full date"),
        ("31/06/2021,4,0,20\n", "31/06/2021 is no date"),
        (",4,0,20\n", "the date is missing"),
        ("2021-06-02,4,5,0,20\n", "5 cells under 4 headings"),
        ("2021-06-02,4", "the file ends in the middle of a row"),
    ],
)
def test_one_bad_row_is_skipped_by_its_line(weather, row, cause):
    done = weather(f"{HEADER}2021-06-01,4,0,20\n{row}")
    assert done.days == {"2021-06-01": (4, 0, 20)}
    assert f"table.csv: line 3 is skipped: {cause}" in done.err


def test_one_bad_cell_spoils_only_itself_and_many_refuse_the_file(weather):
    def month(*bad_days):
        return HEADER + "".join(f"2021-06-{day:02},4,{-5 if day in bad_days else 0},20\n" for day in range(1, 31))

    done = weather(month(2, 9, 20))
    assert done.days["2021-06-09"] == (4, None, 20) and "line 10 is skipped: rain_mm comes to -5" in done.err
    assert "line 3: rain_mm comes to -5" in weather(month(2, 9, 20, 21)).refusal


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no row of known column headings"),
        (b"2021-06-01,4,0,20\n", "no row of known column headings"),
        (HEADER, "not one whole day"),
        (b"<!DOCTYPE html><p>No data for that date, rain or shine", "a web page"),
        (b'{"time":["2021-06-01"],"rain":[1]}', "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save the table as CSV or xlsx"),
        (b"PK\x03\x04" + bytes(600), "not a readable xlsx workbook"),
        (gzip.compress(CLEAN["weather"].encode(), mtime=0)[:-12], "damaged or cut short"),
        ("date,rain_mm,rain_mm\n2021-06-01,1,2\n", "could both be rain"),
    ],
)
def test_what_is_no_usable_table_is_refused(weather, content, cause):
    assert cause in weather(content).refusal


@pytest.mark.parametrize("station", ["Mean Creek", "Total Farm", "Max", "#12"])
def test_a_station_whose_name_looks_like_a_remark_keeps_its_rows(weather, station):
    assert weather(f"station,date,rain\n{station},20210601,4\nTotal,,4\n").days == {"2021-06-01": (None, 4, None)}


def test_a_spreadsheets_percent_cells_are_read_as_shown(save, configure):
    rows = [
        ["Date", "Time", "Lat", "Lon", "Depth (cm)", "Moisture (%)"],
        [date(2021, 6, 3), datetime.fromisoformat("2021-06-03 10:00").time(), 49.7, -112.8, "0-20", 0.313],
    ]
    [probe] = read_probes(save(workbook(rows, {"F2": "0.0%"}), "probes.xlsx"), configure()).rows
    assert (probe.time.isoformat(), probe.vwc) == ("2021-06-03T16:00:00+00:00", 0.313)


def test_points_keep_their_other_columns_as_text(save, configure):
    points = read_points(save('Note;time;lat;lon\n"=1+1; é";2021-06-13 10:00;49,7;-112,8\n'), configure())
    assert points.header == ["Note", "time", "lat", "lon"]
    assert list(points.rows) == [["=1+1; é", "2021-06-13 10:00", "49,7", "-112,8"]]


def test_a_file_past_the_size_limit_is_refused_unread(command, save):
    path = save(HEADER)
    with path.open("r+b") as file:
        file.truncate(formats.MAX_BYTES + 1)
    assert "past the limit of 200 MB" in command("weather", path).refusal


def test_the_size_limit_holds_for_what_gzip_unpacks(weather, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 2_000_000)
    assert "past the limit of 2 MB" in weather(gzip.compress(b"x" * 3_000_000)).refusal


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: HEADER + "\n" * 3_000_000, "3,000,000 lines"),
        (lambda: HEADER + "1" * 50_001, "50,000 characters"),
        (lambda: "date,rain" + ",x" * 1000 + "\n", "1000 columns"),
    ],
)
def test_a_table_past_a_limit_is_refused(weather, content, limit):
    assert f"past the limit of {limit}" in weather(content()).refusal


def test_a_workbook_that_unpacks_too_far_is_refused(weather):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 6_000_000)
    assert "past the limit of 200 to 1" in weather(packed.getvalue()).refusal


def test_a_diary_past_its_row_limit_is_refused(save):
    with pytest.raises(InputError, match="line 2002: past the limit of 2,000 rows"):
        read_irrigation(save("start,depth_mm\n" + "2021-06-01T00:00Z,12\n" * 2001), None)


PIECES = [*b',;\t\n"#-.:/% 019eTZ\x00\xff', b"", b"9" * 30, b"1e999", b"nan", b"2021-06-12", b"time", b"(in)", b"24:00"]


@settings(max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(list(CLEAN)), st.lists(st.tuples(st.integers(0, 140), st.integers(0, 5), st.sampled_from(PIECES)))
)
def test_a_damaged_table_is_read_or_refused_and_never_crashes(read, kind, edits):
    content = bytearray(CLEAN[kind].encode())
    for at, length, piece in edits[:3]:
        content[at : at + length] = piece if isinstance(piece, bytes) else [piece]
    try:
        read(kind, bytes(content))
    except InputError as error:
        assert "table.csv: " in str(error)
