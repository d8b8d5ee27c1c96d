"""The pages on which an entry is made, corrected, uploaded or removed."""

import hashlib
import json
import re
import secrets
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, abort, g, redirect, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage

from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.entry import Entry, State
from edge_agent.farm.page.server.field import Field
from edge_agent.farm.page.server.forms import FORMS, PROBE_BANDS_CM, Typed
from edge_agent.farm.page.server.site import current_site, form_page, require_login
from edge_agent.inputs.updates import as_table, parse_update, read_input, to_body
from edge_agent.link.protocol import MAX_INPUT_BYTES
from edge_agent.tables.table import Parsed

MAX_BOXES = 40
MAX_TYPED = 100  # characters in a box
MAX_REPLACED = 100
UPLOADS = {"weather": "Weather", "forecast": "A forecast", "irrigation": "Passes", "probes": "Probe readings"}

pages = Blueprint("entry", __name__)


@pages.before_request
def find_field() -> None:
    require_login()
    site = current_site()
    if site.courier is None:
        abort(503, "This page cannot reach the pivots. Start `pivot-agent serve` with --broker.")
    with Archive.open(site.db_path) as archive:
        pivot = request.args.get("pivot") or site.options.pivot or next(iter(archive.pivots()[:1]), "")
        if "pivot" not in request.args and site.options.pivot is None and len(archive.pivots()) > 1:
            abort(404, "Choose a pivot first.")
        site.check_pivot(archive, pivot)
        g.field = Field.read(archive, pivot, site.options, site.config)


@pages.route(f"/<any({', '.join(FORMS)}):form>", methods=["GET", "POST"])
def enter(form: str) -> ResponseReturnValue:
    field: Field = g.field
    earlier = _entry(request.args["correct"]) if "correct" in request.args else None

    def page(typed: dict[str, str], fault: str = "") -> str:
        values = {"form": form, "earlier": earlier, "bands_cm": PROBE_BANDS_CM}
        return _page(f"{form}.html", typed, fault, **values)

    if request.method != "POST":
        return page(earlier.typed if earlier else {})
    typed = _typed()
    try:
        body: dict[str, Any] = {"rows": FORMS[form].rows(Typed(typed, field.clock, field.map))}
        parse_update(FORMS[form].kind, body, field.config)
    except InputError as fault:
        return page(typed, str(fault)), 400
    replaced = [earlier] if earlier else []
    if form == "rain":  # a day has one total
        standing = current_site().entries.standing(field.pivot)
        replaced += [it for it in standing if it.form == form and it.rows[0]["date"] == body["rows"][0]["date"]]
    _add(form, typed, FORMS[form].kind, body, replaced)
    return _back()


@pages.post("/remove")
def remove() -> ResponseReturnValue:
    earlier = _entry(request.form.get("id", ""))
    if earlier.state == "refused":  # the pivot has nothing to forget
        current_site().entries.delete(earlier.id)
    else:
        _add("removal", {"id": earlier.id}, earlier.kind, {"rows": []}, [earlier])
    return _back()


@pages.route("/upload", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    """Reads the file, and shows how. Nothing is sent until that preview is confirmed."""
    if request.method != "POST":
        return _page("upload.html", {}, kinds=UPLOADS)
    typed, file = _typed(), request.files.get("file")
    try:
        if not (file and file.filename) or (kind := typed.get("kind", "")) not in UPLOADS:
            raise InputError("Choose a file, and say what it holds.")
        name = file.filename[-MAX_TYPED:]
        parsed, body = _read(file, name, kind, typed)
    except InputError as fault:
        return _page("upload.html", typed, str(fault), kinds=UPLOADS), 400
    about = {"name": name, "rows": str(len(body["rows"])), "holds": UPLOADS[kind].lower()}
    id_ = _add("upload", about, kind, body, [], "draft")
    return _page("preview.html", about, id=id_, parsed=parsed, table=as_table(kind, parse_update(kind, body).rows))


@pages.post("/confirm")
def confirm() -> ResponseReturnValue:
    if (draft := _entry(request.form.get("id", ""))).state == "draft":
        current_site().entries.set_state(draft.id, "unsent")
    return _back()


def _read(file: FileStorage, name: str, kind: str, typed: dict[str, str]) -> tuple[Parsed[Any], dict[str, Any]]:
    suffix = re.search(r"(\.[A-Za-z0-9]{1,5})?$", name)
    with tempfile.TemporaryDirectory(prefix="pivot-page-") as folder:
        path = Path(folder, "upload" + (suffix[0] if suffix else ""))  # the phone's name for it is never a path here
        file.save(path)
        config = g.field.config_for_file(typed.get("file_units"), typed.get("date_order"))

        def named(text: str) -> str:
            return text.replace(str(path), name).replace(path.name, name)

        try:
            parsed = read_input(kind, path, config)
            body = to_body(kind, parsed, config)
        except InputError as fault:
            raise InputError(named(str(fault))) from None
    if len(json.dumps(body, separators=(",", ":"))) > MAX_INPUT_BYTES - 2000:
        raise InputError(f"{name}: these rows are more than a pivot takes at once. Send only the recent ones.")
    for lines in (parsed.notes, parsed.skipped, parsed.doubts):
        lines[:] = map(named, lines)
    return parsed, body


def _typed() -> dict[str, str]:
    boxes = [(name, value) for name, value in request.form.items() if name not in ("csrf_token", "nonce")]
    if len(boxes) > MAX_BOXES or any(len(text) > MAX_TYPED for box in boxes for text in box):
        abort(400, f"A box takes at most {MAX_TYPED} characters.")
    return dict(boxes)


def _entry(id_: str) -> Entry:
    return current_site().entries.get(g.field.pivot, id_) or abort(404, "There is no such entry.")


def _add(
    form: str, typed: dict[str, str], kind: str, body: dict[str, Any], replaced: list[Entry], state: State = "unsent"
) -> str:
    """The id follows from the form's nonce and its rows, so a form that is sent twice makes one entry."""
    nonce = request.form.get("nonce") or secrets.token_hex()
    id_ = "page-" + hashlib.sha256(json.dumps([nonce, g.field.pivot, form, typed, body]).encode()).hexdigest()[:16]
    # What a replaced entry replaced is named again, in case the pivot refused that entry or never got it.
    if ids := list(dict.fromkeys(each for entry in replaced for each in (entry.id, *entry.replaces))):
        body = body | {"replaces": ids[:MAX_REPLACED]}
    current_site().entries.add(Entry(id_, g.field.pivot, g.user, time.time(), form, typed, kind, state, "", body))
    return id_


def _page(template: str, typed: dict[str, str], fault: str = "", **values: Any) -> str:
    return form_page(template, fault, field=g.field, typed=typed, nonce=secrets.token_hex(8), **values)


def _back() -> ResponseReturnValue:
    if courier := current_site().courier:
        courier.wake()
    return redirect(f"./?{urlencode({'pivot': g.field.pivot})}#entries", 303)
