import pytest

from sessions.syncing import sync_warning


@pytest.mark.parametrize(
    ("place", "service"),
    [
        ("OneDrive - A University/Documents", "OneDrive"),
        ("CloudStorage/OneDrive-Personal", "OneDrive"),
        ("Dropbox (Lab)", "Dropbox"),
        ("My Drive", "Google Drive"),
    ],
)
def test_a_synced_folder_is_known_by_its_name(tmp_path, place, service):
    assert f"synced by {service}" in sync_warning(tmp_path / place / "pilot")


def test_a_renamed_one_is_known_by_its_marker_and_a_conflict_is_named(tmp_path):
    (study := tmp_path / "dropbox-paper").mkdir()
    (tmp_path / "plain").mkdir()
    assert sync_warning(tmp_path / "plain") is None
    (tmp_path / ".dropbox.cache").mkdir()
    for name in ("study.sqlite", "study (conflicted copy).sqlite"):
        (study / name).touch()
    assert ". study (conflicted copy).sqlite may hold ratings" in sync_warning(study)
