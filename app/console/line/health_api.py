"""The two addresses that need no account."""

import re
import time
from datetime import datetime

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from namedial.app.console.line.metrics import LineMetrics
from namedial.app.console.server_link import NoAnswer
from namedial.app.console.site import TheSite
from namedial.app.engine.models import TranscriberState, transcriber_state

router = APIRouter(tags=["Monitoring"])


class SyncAge(BaseModel):
    kind: str = Field(description="ldap, import or calendar.")
    name: str = Field(description="The source's, or the id of the role's listing.")
    age_seconds: int | None = Field(description="Null if it has never succeeded.")
    failing: bool
    stale: bool


class HealthReport(BaseModel):
    status: str = Field(description="ok, draining, broken, empty, overloaded, unregistered or tls_failing.")
    registration: str = Field(description="off, trying, registered, or failed with the PBX's status code.")
    transcriber: TranscriberState = Field(description="Calls are also taken while it is missing.")
    pbx_heard_seconds_ago: int | None = Field(default=None, description="Null if not since the start.")
    failed_handshakes: int = Field(default=0, description="With one host, since TLS with it last worked.")
    own_certificate_ends: datetime | None = None
    pbx_certificate_ends: datetime | None = None
    syncs: list[SyncAge] = []
    uncovered_roles: int = Field(default=0, description="Those that are open now, and lead to nobody.")


@router.get("/healthz", responses={503: {"model": HealthReport}})
def healthz(site: TheSite, response: Response) -> HealthReport:
    """200 while calls can be taken, and otherwise 503."""
    transcriber = transcriber_state(site.settings)
    try:
        server = site.server.status()
    except NoAnswer:
        response.status_code = 503
        return HealthReport(status="broken", registration="unknown", transcriber=transcriber)
    response.status_code = 200 if server.health == "ok" else 503
    # The PBX's own words might name our extension.
    registration = re.sub(r"^(failed(: \d{3}\b)?).*", r"\1", server.registration, flags=re.DOTALL)
    contact, now = server.contact, time.time()
    return HealthReport(
        status=server.health,
        registration=registration,
        transcriber=transcriber,
        pbx_heard_seconds_ago=round(now - contact.heard) if contact.heard else None,
        failed_handshakes=contact.failed.times if contact.failed else 0,
        own_certificate_ends=contact.own_certificate_ends,
        pbx_certificate_ends=contact.pbx_certificate_ends,
        syncs=[
            SyncAge(
                kind=each.kind,
                name=each.name,
                age_seconds=round(now - each.refreshed) if each.refreshed else None,
                failing=bool(each.failure),
                stale=each.stale_at <= now,
            )
            for each in server.syncs
        ],
        uncovered_roles=server.uncovered_roles,
    )


@router.get("/metrics", response_class=Response)
def metrics(site: TheSite) -> Response:
    """Figures for Prometheus."""
    return Response(generate_latest(LineMetrics(site.server.status())), media_type=CONTENT_TYPE_LATEST)
