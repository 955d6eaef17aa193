from dataclasses import replace
from pathlib import Path

import pytest

from studyapp.errors import InputError
from studyapp.player.frames.tiers import Resources, choose_tier
from studyapp.player.screen.gl import Graphics
from studyapp.station.playback import pattern
from studyapp.system.resources import cgroup_headroom

GB = 10**9
SHORT = pattern((1280, 720))
FIVE_MINUTES = replace(SHORT, frames=9000)
DISKS = {Path("small"): 12 * GB, Path("large"): 100 * GB}


@pytest.mark.parametrize(
    ("memory", "card", "wanted", "tier"),
    [
        (32, 24, "auto", "gpu"),
        (32, 2, "auto", "ram"),
        (32, None, "auto", "ram"),
        (32, None, "gpu", "gpu"),
        (8, 2, "auto", "file"),
        (8, 24, "auto", "file"),
        (32, 24, "ram", "ram"),
        (32, 24, "file", "file"),
    ],
)
def test_the_first_tier_that_holds_the_largest_video_is_chosen(memory, card, wanted, tier):
    chosen = choose_tier([SHORT, FIVE_MINUTES], Resources(memory * GB, card and card * GB, DISKS), wanted)
    assert (chosen.name, chosen.bytes) == (tier, 12_441_600_000)
    assert chosen.folder == (Path("large") if tier == "file" else None)


def test_a_tier_that_is_too_small_is_refused_with_one_that_would_do():
    with pytest.raises(InputError, match=r"12\.4 GB once decoded, too much for the gpu tier.*Use the tier ram"):
        choose_tier([FIVE_MINUTES], Resources(32 * GB, 2 * GB, DISKS), "gpu")
    with pytest.raises(InputError, match="more than the memory or the disk"):
        choose_tier([FIVE_MINUTES], Resources(8 * GB, 2 * GB, {Path("small"): 12 * GB}))


def test_under_software_gl_the_card_is_the_memory(tmp_path):
    resources = Resources.here(Graphics("llvmpipe (LLVM 15)", 1000, 16384), tmp_path)
    assert resources.card >= resources.memory > 1000
    assert Resources.here(Graphics("GeForce", 1000, 16384), tmp_path).card == 1000


def test_a_containers_limit_counts_and_its_page_cache_does_not(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/old\n1:cpu:/\n0::/lab/player\n",
        "sys/fs/cgroup/lab/player/memory.max": "max\n",
        "sys/fs/cgroup/lab/memory.max": "8000\n",
        "sys/fs/cgroup/lab/memory.current": "5000\n",
        "sys/fs/cgroup/lab/memory.stat": "anon 1000\nactive_file 1500\ninactive_file 2500\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "900\n",
        "sys/fs/cgroup/memory/old/memory.usage_in_bytes": "500\n",
        "sys/fs/cgroup/memory/old/memory.stat": "total_active_file 10\ntotal_inactive_file 20\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_headroom(tmp_path)) == [430, 7000]
    assert list(cgroup_headroom(tmp_path / "not Linux")) == []


@pytest.mark.parametrize(
    ("memory", "speed", "tier"), [(32, 9, "ram"), (8, 9, "stream"), (8, 1.9, "file"), (8, None, "file")]
)
def test_only_what_this_station_decodes_quickly_is_streamed_and_only_if_it_must_be(memory, speed, tier):
    videos = [replace(SHORT, decoding_speed=9), replace(FIVE_MINUTES, decoding_speed=speed)]
    assert choose_tier(videos, Resources(memory * GB, 2 * GB, DISKS)).name == tier


def test_a_slow_video_is_not_streamed_even_on_request():
    with pytest.raises(InputError, match=r"only 1\.5 times its speed"):
        choose_tier([replace(FIVE_MINUTES, decoding_speed=1.5)], Resources(8 * GB, None, DISKS), "stream")
