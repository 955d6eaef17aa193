"""What the console remembers for this user: recent studies and the colours."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import platformdirs

from studyapp.system.files import replacing

APPEARANCES = ("system", "light", "dark")
MOST_RECENT = 8


@dataclass
class Preferences:
    recent: list[str] = field(default_factory=list)
    """Folders, the latest first."""
    appearance: str = "system"

    def remember(self, folder: Path) -> None:
        self.recent = list(dict.fromkeys([str(folder), *self.recent]))[:MOST_RECENT]
        self.save()

    def forget(self, folder: Path) -> None:
        self.recent = [other for other in self.recent if other != str(folder)]
        self.save()

    def save(self) -> None:
        with suppress(OSError), replacing(_path()) as partial:  # lab accounts often cannot write their own profile
            partial.write_text(json.dumps(asdict(self), indent=2), encoding="utf-8")


def load_preferences() -> Preferences:
    """A file that is absent or damaged gives the defaults."""
    try:
        stored = json.loads(_path().read_text(encoding="utf-8"))
        recent = [folder for folder in stored["recent"] if isinstance(folder, str)]
        return Preferences(recent[:MOST_RECENT], APPEARANCES[APPEARANCES.index(stored["appearance"])])
    except (OSError, ValueError, LookupError, TypeError):
        return Preferences()


def _path() -> Path:
    return platformdirs.user_config_path("studyapp") / "console.json"
