"""The tables and keys of `study.toml`, with their defaults, limits and descriptions: see `sessions.keys`."""

import re
import unicodedata
from fractions import Fraction
from functools import partial
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
    ValidationInfo,
    model_validator,
)

from assets.messages import Message, plan_key
from assets.roles import Role
from sessions.keys import BUILD, PICTURE, PLAYER, RATING, SOUND, STALLS, Key, keys_of
from sessions.names import name_key

MAX_SIDE = 8192
MAX_FPS = 240
MAX_CONDITIONS = 200
MAX_SOURCES = 500
MAX_EVENTS = 2000  # in one condition
MAX_STALL_SECONDS = 1800  # in one video, all together
STALL, FREEZE = "stall", "freeze"
BUFFERING = "buffering"
"""P.NATS's other word for a stall."""
CODEC_TITLES = {"h264": "H.264", "hevc": "HEVC", "av1": "AV1", "vp9": "VP9"}
_OTHER_CODEC_NAMES = {"avc": "h264", "x264": "h264", "h265": "hevc", "x265": "hevc"}
_NOT_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.')


def _file(text: str) -> str:
    if any(unicodedata.category(character) == "Cc" for character in text):
        raise ValueError('a backslash in double quotes starts an escape. Write the path with /, as in "clips/a.mp4"')
    if "://" in text:
        raise ValueError("this is a web address, and nothing is ever fetched. Copy the file into the study's folder")
    return text.replace("\\", "/")


def _size(value: object) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    match = re.fullmatch(r"\s*(\d{1,5})\s*[xX×]\s*(\d{1,5})\s*", text)
    if not match or not all(16 <= int(side) <= MAX_SIDE for side in match.groups()):
        raise ValueError(f'write the width and height as "1280x720", each from 16 to {MAX_SIDE}')
    return int(match[1]), int(match[2])


def _fps(value: object) -> Fraction:
    text = str(value).replace(" ", "")
    rate = Fraction(text) if re.fullmatch(r"\d{1,9}(\.\d{1,20}|/[1-9]\d{0,8})?", text) else Fraction(0)
    if not 1 <= rate <= MAX_FPS:
        raise ValueError(f'write a rate from 1 to {MAX_FPS}, such as 30, 29.97 or "30000/1001"')
    ntsc = Fraction(round(rate) * 1000, 1001)  # 29.97 is how people write 30000/1001
    return ntsc if rate.denominator > 1 and abs(rate - ntsc) < 0.005 else rate.limit_denominator(10_000)


def _even(size: tuple[int, int]) -> tuple[int, int]:
    if size[0] % 2 or size[1] % 2:
        raise ValueError(f'a codec needs an even width and height, such as "{size[0] // 2 * 2}x{size[1] // 2 * 2}"')
    return size


class Freeze(NamedTuple):
    """The picture holds from `at` seconds of content, and what it covers is lost."""

    at: float
    seconds: float


def _freeze(number: int, value: object) -> Freeze:
    match value:
        case [int() | float() as at, int() | float() as seconds] if bool not in (type(at), type(seconds)):
            if 0 <= at <= 10**6 and 0 < seconds <= 10**6:
                return Freeze(at, seconds)
    raise ValueError(f'event {number} is a freeze. Give its start and a length above 0, as in ["freeze", [4, 1.5]]')


def _events(value: object, info: ValidationInfo) -> tuple[tuple[str, float] | Freeze, ...]:
    """The context is the keys of the rungs' names: an older plan may have a rung named as an event now is."""
    rungs = info.context or ()
    example = 'as in [["high", 20], ["stall", 2.5], ["low", 10]]'
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"write a list of rungs and stalls with their seconds, {example}")
    if len(value) > MAX_EVENTS:
        raise ValueError(f"there are {len(value):,}, and the limit is {MAX_EVENTS:,}. Make it several conditions")
    events: list[tuple[str, float] | Freeze] = []
    for number, event in enumerate(value, 1):
        match event:
            case [str() as what, when] if name_key(what.strip()) == FREEZE and (
                FREEZE not in rungs or isinstance(when, list | tuple)
            ):
                events.append(_freeze(number, when))
                continue
            case [str() | int() as what, int() | float() as seconds] if not isinstance(seconds, bool):
                name = str(what).strip()
            case _:
                raise ValueError(f"event {number} is not a name and its seconds. Write them {example}")
        if not 0 < seconds <= 10**6:
            raise ValueError(
                f"event {number} lasts {str(seconds)[:12]} s. Give it a length above 0 that fits the video"
            )
        if name_key(name) == STALL or (name_key(name) == BUFFERING and BUFFERING not in rungs):
            name = STALL
        elif seconds % 1:
            raise ValueError(f"event {number} plays {name!r} for {seconds} s. Give a rung whole seconds")
        events.append((name, seconds))
    return tuple(events)


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _undotted(value: object) -> object:
    """TOML reads the unquoted key a.mp4 as the key mp4 of a table a."""
    if not isinstance(value, dict):
        return value
    while any(isinstance(inner, dict) for inner in value.values()):
        value = {
            f"{key}{rest}": leaf
            for key, inner in value.items()
            for rest, leaf in ([(f".{k}", v) for k, v in inner.items()] if isinstance(inner, dict) else [("", inner)])
        }
    return value


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: object) -> object:
    return int(value) if value in ("8", "10") else value


def codec_name(value: object) -> object:
    """Ours for a codec, however it is usually written."""
    word = re.sub(r"[\s.-]", "", value).lower() if isinstance(value, str) else ""
    return _OTHER_CODEC_NAMES.get(word, word) or value


def loudness(plan: Any) -> str:
    """The volume is part of the design only while there is sound."""
    return f"on at {plan.speaker.volume:.0%}" if plan.sound else "off"


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
File = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4096), AfterValidator(_file)]
Files = Annotated[tuple[File, ...], BeforeValidator(_one_or_many), Field(max_length=1000)]
Size = Annotated[tuple[int, int], PlainValidator(_size)]
Fps = Annotated[Fraction, PlainValidator(_fps)]
Kbps = Annotated[int, Field(ge=1, le=800_000)]
Bitrates = Annotated[tuple[Kbps, ...], Field(max_length=200)]
Events = Annotated[tuple[tuple[str, float] | Freeze, ...], PlainValidator(_events)]
StallSeconds = Annotated[float, Field(gt=0, le=MAX_STALL_SECONDS)]
Volume = Annotated[float, Field(gt=0, le=1)]
Level = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=0, le=64)]
AnyCase = BeforeValidator(_word)
Preset = Literal["ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"]
CodecName = Annotated[Literal["h264", "hevc", "av1", "vp9"], BeforeValidator(codec_name)]
Tier = Annotated[Literal["auto", "gpu", "ram", "stream", "file"], AnyCase]
Player = Annotated[Literal["buffer", "throughput", "bola", "mpc", "tvsq"], AnyCase]
Device = Annotated[int | str | None, Field(union_mode="left_to_right")]

_speaker_key = partial(Key, under=SOUND, shown_if=lambda plan: plan.sound)
_joystick_key = partial(Key, under=RATING, shown_if=lambda plan: plan.control == "joystick")
_player_key = partial(Key, under=PLAYER, unit=" s", decimals=1)
_TIERS = {
    "Wherever they fit": "auto",
    "On the graphics card": "gpu",
    "In memory": "ram",
    "Decoded as it plays (stream)": "stream",
    "In a file on disk": "file",
}
_CODECS = {title: name for name, title in CODEC_TITLES.items()}
_PLAYERS = {
    "By how full its buffer is": "buffer",
    "By the recent throughput": "throughput",
    "By BOLA": "bola",
    "By RobustMPC": "mpc",
    "By what a model predicts": "tvsq",
}


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Display(Settings):
    monitor: Annotated[Device, Key("&Monitor", PICTURE, design=False, unset="the primary")] = None
    """A number from 1, or a name."""
    fit: Annotated[bool, Key("Scale the picture to the screen", PICTURE, "fitting the picture to the screen")] = False
    sync_patch: Annotated[bool, Key("Show a sync patch, for a photodiode", PICTURE, "the sync patch")] = False
    """A square in the corner that flips on every frame, for a photodiode."""
    tier: Annotated[Tier, Key("Frames &wait", PICTURE, design=False, choices=_TIERS)] = "auto"
    """Where frames wait to be shown."""


class Speaker(Settings):
    device: Annotated[Device, _speaker_key("&Device", design=False, unset="the system's")] = None
    """Where the sound goes: a number, or a part of its name."""
    volume: Annotated[Volume, _speaker_key("Vo&lume", design="the sound", says=loudness, unit=" %")] = 1.0
    delay_ms: Annotated[float, Field(ge=-500, le=500), _speaker_key("Dela&y", design=False, unit=" ms", step=5)] = 0.0
    """Positive makes the sound later, as for a monitor that lags."""


class Joystick(Settings):
    """Devices and axes are counted from 0."""

    device: Annotated[Count, Key(design=False)] = 0
    axis: Annotated[Count, _joystick_key("Joystick &axis", design=False)] = 0
    invert: Annotated[bool, _joystick_key("Reverse the axis", design=False)] = False


class RawFormat(Settings):
    size: Size
    fps: Fps
    pixel_format: Name = "yuv420p"
    """FFmpeg's name for it."""


class Raw(RawFormat):
    """What `.yuv` files do not say about themselves, such as `size = "1280x720"` and `fps = 29.97`."""

    files: dict[File, RawFormat] = Field(default_factory=dict)
    """The same keys for one file that differs, under `[raw.files."a.yuv"]`."""


class Question(Settings):
    """Asked by the operator when a subject is registered. Without `choices` the answer is free text."""

    name: Name
    text: str = ""
    choices: tuple[Name, ...] = ()


class Build(Settings):
    """How stimuli are [built](stimuli.md). The defaults are the paper's."""

    seconds: Annotated[int, Field(ge=1, le=3600), Key("&Length", BUILD, unit=" s")] = 300
    """The length of every video, without its stalls."""
    rungs: Annotated[int, Field(ge=2, le=200), Key("&Bitrates to switch between", BUILD)] = 28
    """How many bitrates are chosen for each reference."""
    size: Annotated[Size, Key("&Size", BUILD)] = (1280, 720)
    """As `"1280x720"`, with even sides, from 42 × 18."""
    fps: Annotated[Fps, Key("&Frames a second", BUILD)] = Fraction(30)
    """2 or more."""
    bitrates: Bitrates = ()
    """A list in kbit/s, in place of `rungs`. A session can list its own."""
    tests: Annotated[int, Field(ge=0, le=100), Key("Random &test videos", BUILD)] = 5
    """Random test videos. A session with conditions has them only if this is given."""
    level_seconds: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(le=3600)]] = (4, 10)
    """The shortest and longest time at one level. Every whole length is equally likely. A list of two under
    `segment_seconds` is read as this key."""
    level_mean: Level = 50
    """With `level_sd`, the normal distribution of the levels, in STSQ."""
    level_sd: Annotated[float, Field(gt=0, le=1000)] = 10
    level_range: tuple[Level, Level] = (30, 70)
    """Where that distribution is truncated, and what the chosen bitrates span."""
    preset: Annotated[Preset, AnyCase] = "medium"
    """x264's preset, or the one that [stands for it](streaming.md#codecs) in another codec."""
    codec: Annotated[CodecName, Key("&Codec", BUILD, choices=_CODECS)] = "h264"
    """Of `bitrates`, and of every rung that names none."""
    segment_seconds: Annotated[int, Field(ge=1, le=60), Key("A se&gment lasts", BUILD, unit=" s")] = 1
    """The time from one keyframe of a `[[rung]]` to the next: see [Segments](streaming.md#segments)."""
    stalls_per_minute: Annotated[float, Field(ge=0, le=30), Key("Stalls a &minute", STALLS, decimals=1)] = 0
    """In random videos. `stall_seconds` gives the shortest and longest: see [Streaming studies](streaming.md)."""
    stall_seconds: Annotated[tuple[StallSeconds, StallSeconds], Key(under=STALLS)] = (1, 8)
    spinner: Annotated[bool, Key("Show a s&pinner in every stall, a condition's too", STALLS)] = True

    @model_validator(mode="before")
    @classmethod
    def _read_old_name(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("segment_seconds"), list | tuple):
            return given
        pair = given["segment_seconds"]
        if "level_seconds" in given or len(pair) != 2 or any(type(n) in (int, float) and n < 1 for n in pair):
            cause = plan_key("build.segment_seconds") + " is one length, such as 2."
            raise ValueError(Message(cause, "Give the times at one level as level_seconds = [4, 10]"))
        return {"level_seconds" if key == "segment_seconds" else key: value for key, value in given.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.level_seconds[0] > self.level_seconds[1]:
            raise ValueError("the time at one level gives the shortest first, as in [4, 10]")
        if self.stall_seconds[0] > self.stall_seconds[1]:
            raise ValueError("stall_seconds gives the shortest first, as in [1, 8]")
        if self.level_range[0] >= self.level_range[1]:
            raise ValueError("level_range gives the lowest first, as in [30, 70]")
        if self.size[0] % 2 or self.size[1] % 2:
            raise ValueError("a codec needs an even width and height. Change size")
        return self


class Rung(Settings):
    """One rung of a [streaming](streaming.md) ladder."""

    name: Name
    size: Annotated[Annotated[Size, AfterValidator(_even)] | None, Key(unset="the size that is shown")] = None
    kbps: Annotated[int | None, Field(ge=1, le=800_000), Key(unit=" kbit/s", step=50)]
    """Left out where there is `crf`."""
    crf: Annotated[int | None, Field(ge=1, le=63)] = None
    """A constant quality, in place of `kbps`. Lower is better. H.264 and HEVC go up to 51."""
    codec: Annotated[CodecName | None, Key(unset="the study's", choices=_CODECS)] = None
    fps: Annotated[Fps | None, Key(unset="the study's")] = None
    """The study's rate, divided by a whole number."""
    bits: Annotated[Literal[8, 10], BeforeValidator(_whole)] = 8
    """Of a sample as it is encoded. It is shown and scored at 8."""

    @model_validator(mode="before")
    @classmethod
    def _spare_kbps(cls, given: Any) -> Any:
        return {"kbps": None} | given if isinstance(given, dict) and given.get("crf") is not None else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if name_key(self.name) == STALL:
            raise ValueError(f"{STALL!r} means a stall in a list of events. Give the rung another name")
        if bool(self.kbps) == bool(self.crf):
            raise ValueError(f"give the rung {self.name!r} exactly one of kbps and crf")
        return self


class Condition(Settings):
    """What happens to a [stream](streaming.md): `events`, a network `trace` with its player, or a `p1203` file."""

    name: Name
    own_events: Events = Field((), alias="events")
    trace: File | None = None
    p1203: File | None = None
    player: Annotated[Player, Key("&Chooses a rung", PLAYER, choices=_PLAYERS)] = "buffer"
    segment_seconds: Annotated[int, Field(ge=1, le=60), _player_key("A &segment lasts", decimals=0)] = 2
    """If `[build]` has a `segment_seconds` above 1, that is the default, and this must be a multiple of it."""
    buffer_seconds: Annotated[float, Field(ge=1, le=3600), _player_key("The &buffer holds")] = 20.0
    startup_seconds: Annotated[float, Field(gt=0, le=3600), _player_key("&Plays once it has")] = 2.0
    latency_ms: Annotated[float, Field(ge=0, le=10_000), Key("A &request waits", PLAYER, unit=" ms", step=10)] = 0.0
    model: Annotated[File | None, Key("Its &model", PLAYER, choices={"The default model for stalls": None})] = None
    thrift: Annotated[float, Field(ge=0, le=1000), Key("Its &thrift", PLAYER, decimals=3, step=0.05)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if _NOT_IN_FILE_NAMES.search(self.name):
            raise ValueError(
                'videos are named after their condition. Name it without < > : " / \\ | ? * or a first dot'
            )
        if len(self.name.encode()) > 100:
            raise ValueError("videos are named after their condition, and this name is too long for that. Shorten it")
        if name_key(self.name) == Role.REFERENCE:
            raise ValueError("'reference' is the name of the hidden reference. Give the condition another")
        if [bool(self.own_events), bool(self.trace), bool(self.p1203)].count(True) != 1:
            raise ValueError(f"give {self.name!r} exactly one of events, trace and p1203")
        of_player = self.model_fields_set & set(PLAYER_KEYS)
        if of_player and not self.trace:
            raise ValueError(f"{min(of_player)} only applies to a trace. Remove it from {self.name!r}")
        if self.player != "tvsq" and (self.model or self.thrift):
            unused = plan_key("condition.model") if self.model else plan_key("condition.thrift")
            remedy = "Remove it, or " + plan_key("condition.player", 'set player = "tvsq"', "tvsq")
            raise ValueError(Message(unused + " is only for the player that follows a model.", remedy))
        if self.buffer_seconds < max(self.segment_seconds, self.startup_seconds):
            held = plan_key("condition.segment_seconds") + " and " + plan_key("condition.startup_seconds") + "."
            raise ValueError(Message("the buffer must hold " + held, "Raise " + plan_key("condition.buffer_seconds")))
        return self

    @property
    def events(self) -> tuple[tuple[str, float], ...]:
        """The rungs and stalls, in their order. A freeze has its own time, and no place among them."""
        return tuple(event for event in self.own_events if not isinstance(event, Freeze))

    @property
    def freezes(self) -> tuple[Freeze, ...]:
        return tuple(event for event in self.own_events if isinstance(event, Freeze))

    @property
    def is_training(self) -> bool:
        return name_key(self.name) == Role.TRAINING


PLAYER_KEYS = [name for name, key in keys_of(Condition).items() if key.under == PLAYER]


class Source(Settings):
    """One content, which is [built](stimuli.md#several-sources) under the conditions of each session that names it."""

    name: Name
    clips: Files
    """Joined end to end, and repeated or cut to `seconds`."""
    bitrates: Bitrates = ()
    targets: File | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if _NOT_IN_FILE_NAMES.search(self.name):
            raise ValueError('videos are named after their source. Name it without < > : " / \\ | ? * or a first dot')
        if len(self.name.encode()) > 100:
            raise ValueError("videos are named after their source, and this name is too long for that. Shorten it")
        if not self.clips:
            raise ValueError(f'the source {self.name!r} has no clip. Give it one, as in clips = ["a.y4m"]')
        return self


class Session(Settings):
    """Ready-made videos (`tests` or `videos`), or `sources` or `clips` to [build](stimuli.md) them from."""

    name: Name
    training: File | None = None
    """Shown first, and not analysed."""
    reference: File | None = None
    """Hidden among the tests."""
    tests: Files = ()
    references: Annotated[dict[File, File], BeforeValidator(_undotted), Key(design=False)] = Field(default_factory=dict)
    """What tests are scored against, if not the `reference`: see [References](#references)."""
    videos: File | None = None
    """A [table](stimuli.md#ready-made-videos-of-several-sources) of `file`, `source`, `condition` and `role`."""
    sources: Annotated[tuple[Name, ...], BeforeValidator(_one_or_many), Field(max_length=MAX_SOURCES)] = ()
    """The names of `[[source]]` tables. Each gets every condition of the session, and a hidden reference."""
    training_source: Annotated[Name | None, Key(unset="the first source")] = None
    """The source of the training, which is then seen in none of the session's tests."""
    clips: Files = ()
    """In place of `sources`, for a session that has one."""
    bitrates: Bitrates = ()
    targets: File | None = None
    conditions: Annotated[tuple[Name, ...] | None, BeforeValidator(_one_or_many), Key(unset="all")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = self.training or self.reference or self.tests
        if self.is_built and (named or self.videos):
            kind = "clips" if self.clips else "sources"
            raise ValueError(f"a session has either {kind} to build from or ready-made videos. Make it two sessions")
        if self.clips and self.sources:
            raise ValueError("a session has either clips or sources. Make the clips a source too")
        if self.videos and (named or self.references):
            raise ValueError(f"{self.videos} lists this session's videos. Move the others into it, with their roles")
        if self.sources and (self.bitrates or self.targets):
            raise ValueError(f"{'bitrates' if self.bitrates else 'targets'} belong to a source. Move them under it")
        if self.training_source and not self.sources:
            raise ValueError("training_source is for a session that has sources. Name those, or remove it")
        keys = [name_key(name) for name in self.sources]
        if len(set(keys)) < len(keys):
            raise ValueError("sources names one source twice. Remove one")
        if self.training_source and name_key(self.training_source) in keys:
            raise ValueError(f"{self.training_source!r} is for training, and so for no test. Remove it from sources")
        if self.clips and _NOT_IN_FILE_NAMES.search(self.name):
            raise ValueError('built videos are named after their session. Name it without < > : " / \\ | ? * or a dot')
        if self.references and self.is_built:
            raise ValueError("built videos are scored against the reference that is built. Remove references")
        tests = self._tests_by_name()
        for test in self.references:
            if name_key(test) not in tests:
                raise ValueError(
                    f"references names {test!r}, which is not among the tests. Put each test left of its ="
                )
        if len(self.own_references) < len(self.references):
            raise ValueError("references names one test twice. Remove one")
        return self

    @property
    def is_built(self) -> bool:
        return bool(self.clips or self.sources)

    @property
    def mixes_sources(self) -> bool:
        """Whether its videos have a reference for each source, and an order that keeps a source apart."""
        return bool(self.sources or self.videos)

    @property
    def own_references(self) -> dict[str, str]:
        """`references`, by each test's file as `tests` has it."""
        tests = self._tests_by_name()
        return {tests[name_key(test)]: reference for test, reference in self.references.items()}

    def _tests_by_name(self) -> dict[str, str]:
        files = filter(None, (self.training, *self.tests))  # DCR shows the training video after its reference too
        paths = {file: PurePosixPath(file) for file in files} if self.references else {}
        return {name_key(name): file for file, path in paths.items() for name in (path.stem, path.name, file)}
