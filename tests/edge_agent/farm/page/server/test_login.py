import io
import socket
import ssl
import subprocess
import sys
import urllib.request
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

import pytest

from edge_agent.farm.page.server.app import MAX_UPLOAD_BYTES
from edge_agent.farm.page.server.database import page_db_path
from edge_agent.farm.page.server.login import FAILURES_LAST_S, Failures
from edge_agent.farm.page.server.users import Users
from harness.parts.broker import Certificates
from harness.parts.command import pivot_agent
from tests.support.inline import inline
from tests.support.page import MARKUP, PASSWORD, served, words

RAIN = {"depth": "12", "day": "2021-06-30"}
WRITES = ["/rain", "/pass", "/probe", "/cutting", "/harvest", "/upload", "/confirm", "/remove"]


@pytest.fixture
def phone(farm, open_site):
    farm.add_pivot()
    return open_site(farm.path)


def test_with_no_user_the_page_only_reads_and_a_new_user_counts_at_once(farm, open_site):
    farm.add_pivot()
    phone = open_site(farm.path, user=None)
    shown = phone.get("/")
    assert "<form" not in shown.text and "Set-Cookie" not in shown.headers
    assert {phone.get(path).status_code for path in ("/login", "/rain")} == {404}
    assert {phone.post(path).status_code for path in ("/login", *WRITES)} == {405}
    assert not page_db_path(farm.path).exists()
    phone.site.users.add("ann", PASSWORD)
    assert phone.log_in().status_code == 303


def test_writing_needs_a_login_and_leads_back_to_the_form(phone):
    assert "Water by" in phone.get("/").text
    token = phone.hidden("/login")
    for path in WRITES:
        assert phone.post(path, data=token | RAIN).location.startswith("./login")
    assert phone.site.entries.pending() == []
    login = phone.get("/rain?pivot=north").location
    assert phone.log_in(path=login[1:]).location == "./rain?pivot=north"


@pytest.mark.parametrize("wanted", ["//elsewhere.example", "https://elsewhere.example", "\\x", "a%0d%0ab"])
def test_a_login_leads_to_no_other_site(phone, wanted):
    assert phone.log_in(path=f"/login?next={wanted}").location == "./"


def test_a_form_needs_the_token_of_its_own_session(phone):
    phone.log_in()
    for token in ({}, phone.another().hidden("/login")):
        for path in ("/logout", *WRITES):
            assert phone.post(path, data=token | RAIN).status_code == 400
    assert phone.site.entries.pending() == []
    assert phone.another().post("/login", data={"name": "ann", "password": PASSWORD}).status_code == 400


def test_a_private_page_shows_nothing_before_a_login(farm, open_site):
    farm.add_pivot()
    assert open_site(farm.path, user=None, private=True).get("/").status_code == 503
    phone = open_site(farm.path, private=True)
    assert "north" not in words(phone.get("/", follow_redirects=True).text)
    phone.log_in()
    assert "north" in words(phone.get("/").text)


def test_a_damaged_users_file_leaves_the_page_readable_unless_it_is_private(farm, phone, open_site):
    page_db_path(farm.path).write_bytes(b"\xff" * 4096)
    assert "Water by" in phone.get("/").text
    assert open_site(farm.path, user=None, private=True).get("/").status_code == 503


@pytest.mark.parametrize("end", ["sign out", "new password", "removal"])
def test_a_copied_cookie_dies_with_its_login(phone, end):
    phone.site.users.add("bob", PASSWORD)
    cookie = phone.log_in().headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie
    copy = phone.another()
    copy.client.set_cookie("pivot-agent", phone.client.get_cookie("pivot-agent").value)
    assert copy.get("/rain").status_code == 200
    if end == "sign out":
        phone.press("/logout")
    elif end == "new password":
        phone.site.users.add("Ann", "another password")
    else:
        phone.site.users.remove("ann")
    assert copy.get("/rain").status_code == 303


def test_wrong_passwords_bar_an_address_and_then_a_name(phone):
    assert [phone.log_in(password="wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    barred = phone.log_in()
    assert (barred.status_code, int(barred.headers["Retry-After"]) > 800) == (429, True)
    assert phone.another().log_in().status_code == 303
    for number in range(15):
        phone.another(f"198.51.100.{number}").log_in("ANN", "wrong")
    assert phone.another().log_in().status_code == 429


def test_the_bar_lifts_as_failures_age():
    failures = Failures()
    for now_s in range(5):
        failures.add("here", "ann", now_s)
    assert failures.wait_s("here", "bob", 10) == FAILURES_LAST_S - 10
    assert failures.wait_s("here", "ann", FAILURES_LAST_S) == 0


def test_a_typed_name_stays_text(phone):
    refused = phone.log_in(MARKUP).text
    assert "<img" not in refused and "{{7*7}}" in refused


def test_only_a_signed_in_upload_may_be_large(phone):
    assert phone.log_in(password="x" * 30_000).status_code == 413
    phone.log_in()
    refused = phone.submit("/upload", kind="weather", file=(io.BytesIO(b"x" * MAX_UPLOAD_BYTES), "big.csv"))
    assert (refused.status_code, "up to 5 MB" in refused.text) == (413, True)


def test_the_user_command_keeps_only_a_hash_in_a_private_file(farm):
    pivot_agent("user", "add", "ann", "--db", farm.path, input=PASSWORD + "\r\n")
    path = page_db_path(farm.path)
    assert path.stat().st_mode & 0o777 == 0o600
    assert b"scrypt:" in path.read_bytes() and PASSWORD.encode() not in path.read_bytes()
    assert Users(path).log_in("Ann", PASSWORD.replace("ö", "o\u0308")) and not Users(path).log_in("ann", "")
    assert "from 8 to" in pivot_agent("user", "add", "bob", "--db", farm.path, input="short\n", expect=2).stderr
    assert inline("user", "list", "--db", farm.path).stdout == "ann\n"
    inline("user", "remove", "ann", "--db", farm.path)
    assert "no user 'ann'" in inline("user", "remove", "ann", "--db", farm.path, expect=2).stderr


def test_tls_is_served_while_another_handshake_hangs(farm, phone, tmp_path):
    tls = Certificates(tmp_path / "tls")
    wrong = ["--tls-cert", tls.server_cert, "--tls-key", tls.client_key]
    assert "cannot be used" in inline("serve", "--db", farm.path, *wrong, expect=2).stderr
    with served(farm.path, "--tls-cert", tls.server_cert, "--tls-key", tls.server_key, stderr=subprocess.PIPE) as (
        process,
        url,
    ):
        port = urlsplit(url).port
        with socket.create_connection(("127.0.0.1", port)):  # a phone that has lost its signal
            context = ssl.create_default_context(cafile=tls.ca)
            with urllib.request.urlopen(f"https://localhost:{port}/login", context=context, timeout=25) as reply:
                assert "Secure" in reply.headers["Set-Cookie"]
        with pytest.raises(URLError, match="CERTIFICATE_VERIFY_FAILED"):
            urllib.request.urlopen(f"https://localhost:{port}/")
        with pytest.raises(HTTPError) as plain:
            urllib.request.urlopen(f"http://localhost:{port}/")
        assert b"https://" in plain.value.read()
        process.terminate()
        assert "Traceback" not in process.communicate()[1]


def test_behind_a_proxy_its_headers_give_the_scheme(farm, phone):
    with served(farm.path, "--behind-proxy") as (_, url):
        request = urllib.request.Request(f"{url}login", headers={"Host": "farm.example", "X-Forwarded-Proto": "https"})
        with urllib.request.urlopen(request) as reply:
            assert "Secure" in reply.headers["Set-Cookie"]


def test_run_imports_none_of_the_page():
    script = "import sys, edge_agent.cli.run, edge_agent.board.service.loop; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "edge_agent.board.pipeline.pipeline" in loaded
    assert not {"flask", "werkzeug", "cheroot", "jinja2", "edge_agent.farm"} & set(loaded)
