"""Noticing a study in a folder that a service syncs. Locks do not cross such a service, and it never merges a file."""

import re
from pathlib import Path

from assets.wording import listed
from sessions.store import RECORD_NAME

_SERVICES = {
    "OneDrive": r"OneDrive( ?-.*)?",
    "Dropbox": r"(.* )?Dropbox( \(.*\)|-.*)?",
    "Google Drive": r"Google ?Drive(-.*)?|My Drive|Shared drives",
    "iCloud Drive": r"iCloud ?Drive|Mobile Documents",
    "Nextcloud": r"Nextcloud\d*",
    "ownCloud": r"ownCloud\d*",
    "Box": r"Box Sync|Box-Box",
}
_MARKERS = {".dropbox.cache": "Dropbox", ".stfolder": "Syncthing", ".nextcloudsync.log": "Nextcloud"}


def sync_warning(folder: Path) -> str | None:
    if not (service := _service(folder.resolve())):
        return None
    warning = (
        f"{folder} seems to be synced by {service}, which does not share a study safely: if two stations use it, one "
        "station's ratings replace the other's. Give each station its own copy outside that folder, and merge them."
    )
    if conflicts := sorted(path.name for path in folder.glob("study?*.sqlite")):
        warning += (
            f" {listed(conflicts)} may hold ratings that were replaced. To get them back, put each into a new folder "
            f"as {RECORD_NAME}, beside a copy of the plan, and merge that folder."
        )
    return warning


def _service(folder: Path) -> str | None:
    for place in (folder, *folder.parents):
        named = [service for service, name in _SERVICES.items() if re.fullmatch(name, place.name, re.IGNORECASE)]
        if found := named or [service for marker, service in _MARKERS.items() if (place / marker).exists()]:
            return found[0]
    return None
