"""Sends a notice to one recipient, through Apprise."""

import logging
import re

from edge_agent.config.alerts import Recipient
from edge_agent.errors import AgentError, InputError
from edge_agent.farm.notify.notice import Notice


class Channel:
    def __init__(self, recipient: Recipient) -> None:
        import apprise  # slow to load, and a collector may have no one to tell

        self.recipient = recipient
        logging.getLogger("apprise").propagate = False  # it may quote the URL, and so a password
        asset = apprise.AppriseAsset(app_id="pivot-agent", app_desc="pivot-agent", app_url="", async_mode=False)
        self._service = apprise.Apprise(asset=asset)
        if not self._service.add(recipient.url):
            raise InputError(
                f"recipient {recipient.name!r}: its url is not one that Apprise can use. Check it against Apprise's"
                " page for that service, and percent-encode any of / ? # @ & in a password."
            )

    def send(self, notice: Notice) -> None:
        """Raises AgentError, with the cause, if the service did not take it."""
        import apprise

        kind = apprise.NotifyType.WARNING if notice.raises else apprise.NotifyType.INFO
        with apprise.LogCapture(level=logging.WARNING, fmt="%(message)s") as said:  # type: ignore[no-untyped-call]
            if not self._service.notify(notice.body, notice.title, kind, body_format=apprise.NotifyFormat.TEXT):
                cause = re.sub(r"\S+://\S+", "(its url)", " ".join(said.getvalue().split()))
                raise AgentError(f"{self.recipient.name!r} was not reached: {cause[:300] or 'no cause was given'}")
