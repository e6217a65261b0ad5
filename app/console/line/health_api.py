"""The two addresses that need no account."""

import re

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from namedial.app.console.line.metrics import LineMetrics
from namedial.app.console.server_link import NoAnswer
from namedial.app.console.site import TheSite

router = APIRouter(tags=["Monitoring"])


class HealthReport(BaseModel):
    status: str = Field(description="ok, draining, broken or unregistered.")
    registration: str = Field(description="off, trying, registered, or failed with the PBX's status code.")


@router.get("/healthz", responses={503: {"model": HealthReport}})
def healthz(site: TheSite, response: Response) -> HealthReport:
    """200 while calls can be taken, and otherwise 503."""
    try:
        server = site.server.status()
    except NoAnswer:
        response.status_code = 503
        return HealthReport(status="broken", registration="unknown")
    response.status_code = 200 if server.health == "ok" else 503
    # The PBX's own words might name our extension.
    registration = re.sub(r"^(failed(: \d{3}\b)?).*", r"\1", server.registration, flags=re.DOTALL)
    return HealthReport(status=server.health, registration=registration)


@router.get("/metrics", response_class=Response)
def metrics(site: TheSite) -> Response:
    """Figures for Prometheus."""
    return Response(generate_latest(LineMetrics(site.server.status())), media_type=CONTENT_TYPE_LATEST)
