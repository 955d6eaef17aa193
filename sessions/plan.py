"""The plan of a study: what `study.toml` says, and the videos that follow from it."""

import difflib
import json
import posixpath
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_core import ErrorDetails

from assets.messages import Message, plan_key
from assets.roles import Role
from assets.wording import listed, quoted
from sessions.encoding import UnknownEncoding, decode_text
from sessions.errors import StudyError
from sessions.keys import RATING, SOUND, TESTS, Key, keys_of
from sessions.names import name_key
from sessions.settings import (
    MAX_CONDITIONS,
    MAX_SOURCES,
    STALL,
    AnyCase,
    Build,
    Condition,
    Display,
    File,
    Joystick,
    Name,
    Question,
    Raw,
    Rung,
    Settings,
    Source,
    Speaker,
    loudness,
)
from sessions.settings import RawFormat as RawFormat
from sessions.settings import Session as Session
from sessions.videos import Video as Video
from sessions.videos import read_videos, two_sources, video_of
from sessions.words import ENGLISH, MENTIONS, WORD_TITLES, Labels, LanguageCode, Words, languages, usual_words, worded

PLAN_NAME = "study.toml"
PLAN_FORMAT = 1
MAX_PLAN_BYTES = 1_000_000
TRAINING_VOTES = ("training1", "training2", "training3")
"""The best, the worst, and one between."""
_AS_LISTED = "\n# The tables of videos, as they were read: "

Location = Sequence[int | str]
"""The way to a key, such as ("condition", 0, "events")."""


class _Mistake(ValueError):
    """One that shows only when tables are compared, so that pydantic cannot say where it is."""

    def __init__(self, location: Location, message: str) -> None:
        super().__init__(message)
        self.location = location


Control = Annotated[Literal["mouse", "keys", "joystick"], AnyCase]
Order = Annotated[Literal["shuffle", "latin"], AnyCase]
Method = Annotated[Literal["sscqe", "acr", "dcr"], AnyCase]
Scale = Annotated[Literal["categories", "continuous"], AnyCase]
SSCQE = "sscqe"
CATEGORIES, CONTINUOUS = (1, 5), (0, 100)
_METHODS = {
    "A slider, all the time (SSCQE)": "sscqe",
    "A vote after each video (ACR)": "acr",
    "A vote against the reference (DCR)": "dcr",
}
_SCALES = {"Five categories": "categories", "A bar from 0 to 100": "continuous"}
_CONTROLS = {"Mouse": "mouse", "Arrow keys": "keys", "Joystick or USB fader": "joystick"}
_ORDERS = {"Shuffled for each subject": "shuffle", "Balanced (Latin square)": "latin"}
_ORDER_WORDS = {"shuffle": "shuffled", "latin": "a Latin square"}


class Plan(Settings):
    format: Annotated[Literal[1], Key(design=False)] = 1
    name: Annotated[Name, Key(design=False)]
    language: Annotated[LanguageCode, Key(says=lambda plan: languages()[plan.language].name)] = ENGLISH
    """The language of all that a subject reads: see [Languages](languages.md)."""
    instructions: Annotated[str | None, Field(max_length=10_000), Key(unset="the language's")] = None
    """The text of the first screen, shown as it is typed."""
    own_labels: Annotated[Labels | None, Key(says=lambda plan: f"“{' / '.join(plan.labels)}”")] = Field(
        None, alias="labels"
    )
    """2 to 11 labels, lowest first, in place of the language's."""
    words: Words = Words()
    method: Annotated[Method, Key("M&ethod", RATING, says=lambda plan: plan.method.upper(), choices=_METHODS)] = "sscqe"
    """How videos are shown and rated: see [Rating methods](running.md#rating-methods)."""
    scale: Annotated[
        Scale,
        Key(
            "&Scale",
            RATING,
            says=lambda plan: "{}–{}".format(*plan.vote_scale),
            choices=_SCALES,
            shown_if=lambda plan: plan.by_vote,
        ),
    ] = "categories"
    """What a vote of ACR or DCR is given on: 1 to 5, or the bar from 0 to 100."""
    control: Annotated[Control, Key("&Control", RATING, choices=_CONTROLS)] = "mouse"
    joystick: Joystick = Joystick()
    overall_score: Annotated[
        bool,
        Key(
            "Ask for an overall score after each video",
            RATING,
            "the overall question",
            says=lambda plan: "on" if plan.overall_score and not plan.by_vote else "off",
            shown_if=lambda plan: not plan.by_vote,
        ),
    ] = False
    """Ask for an overall score after each video of SSCQE."""
    sound: Annotated[bool, Key("Play the videos' sound", SOUND, says=loudness)] = False
    """Build the stimuli with their clips' sound, and play it."""
    order: Annotated[Order, Key("&Order", TESTS, says=lambda plan: _ORDER_WORDS[plan.order], choices=_ORDERS)] = (
        "shuffle"
    )
    """`"latin"` is a Williams square, which balances places and neighbours across subjects."""
    counterbalance: Annotated[
        bool, Key("Vary the order of the sessions between subjects", TESTS, "counterbalancing the sessions")
    ] = False
    """Subjects take the sessions in the orders of a Williams square, and not all as they are listed."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Decides each subject's order, and the targets of built videos."""
    tests_per_subject: Annotated[
        int | None,
        Field(ge=1, le=1000),
        Key("&Tests for each subject", TESTS, "the number of tests for each subject", unset="all"),
    ] = None
    """How many of each session's tests one subject rates: see [Shares](#shares)."""
    rest_minutes: Annotated[
        float, Field(gt=0), Key("Offer a &rest after", RATING, "the time until a rest", unit=" min", highest=600)
    ] = 30
    """Offer a rest after this long."""
    inputs: Annotated[File | None, Key(design=False)] = None
    """A table of the model's inputs: `video`, `second`, then one column each."""
    display: Display = Display()
    speaker: Speaker = Speaker()
    raw: Raw | None = None
    build: Build = Build()
    sources: tuple[Source, ...] = Field((), alias="source", max_length=MAX_SOURCES)
    rungs: tuple[Rung, ...] = Field((), alias="rung", max_length=200)
    conditions: tuple[Condition, ...] = Field((), alias="condition", max_length=MAX_CONDITIONS)
    questions: Annotated[tuple[Question, ...], Key(design=False)] = Field((), alias="question", max_length=100)
    sessions: tuple[Session, ...] = Field((), alias="session", max_length=200)
    _listed: dict[str, tuple[Video, ...]] = PrivateAttr(default_factory=dict)
    """What each table of videos holds, by its file."""

    @property
    def by_vote(self) -> bool:
        """Whether a video gets one vote afterwards, and no rating while it plays."""
        return self.method != SSCQE

    @property
    def vote_scale(self) -> tuple[int, int]:
        """The lowest and the highest vote, or overall score."""
        return CATEGORIES if self.by_vote and self.scale == "categories" else CONTINUOUS

    @property
    def labels(self) -> tuple[str, ...]:
        return self.own_labels or self.words.labels or self.usual_words.labels

    @property
    def usual_words(self) -> Words:
        categories = self.vote_scale == CATEGORIES
        return usual_words(self.language, self.control, self.method, sound=self.sound, categories=categories)

    @property
    def unread_words(self) -> set[str]:
        """The keys of `[words]` that such a study never shows."""
        shown = {
            "about_stalls": self._may_stall(),
            "about_sound": self.sound,
            "about_silence": self.by_vote and not self.sound,
            **dict.fromkeys(("about_overall", "overall_"), self.overall_score and not self.by_vote),
            "vote_": self.by_vote,
            "confirm": self.vote_scale == CATEGORIES,
            **dict.fromkeys(("reference_heading", "test_heading"), self.method == "dcr"),
        }
        return {key for key in WORD_TITLES for start in shown if key.startswith(start) and not shown[start]}

    def _may_stall(self) -> bool:
        built = [session for session in self.sessions if session.is_built]
        conditions = (one for session in built for one in self.conditions_of(session))
        return bool(built and self.build.stalls_per_minute) or any(
            not one.events or one.freezes or any(name == STALL for name, _ in one.events) for one in conditions
        )

    @property
    def wording(self) -> Words:
        """All that a subject reads. The top-level `instructions` are shown as typed, braces and all."""
        own, unread = self.words.model_dump(exclude_unset=True) | {"labels": self.labels}, self.unread_words
        words = worded(self.usual_words, own, (key for key in MENTIONS if key not in unread))
        return words.model_copy(update={} if self.instructions is None else {"instructions": self.instructions.strip()})

    def without_mentions(self) -> Self:
        """With the instructions as they were before format 0004, when they said nothing of what a study has."""
        return self.model_copy(update={"words": self.words.model_copy(update=dict.fromkeys(MENTIONS, ""))})

    def as_read(self, words: Words) -> Self:
        """This plan with the very words that were kept with a trial, whatever its language's are today."""
        return self.model_copy(update={"words": words, "own_labels": words.labels, "instructions": words.instructions})

    def session(self, name: str) -> Session:
        for session in self.sessions:
            if name_key(session.name) == name_key(name):
                return session
        known = ", ".join(session.name for session in self.sessions) or "none"
        raise StudyError(f"{PLAN_NAME} has no session {name!r}. Name one of its sessions: {known}.")

    def videos(self, session: Session | str) -> list[Video]:
        """A session's videos: training, hidden references, then the tests."""
        if isinstance(session, str):
            session = self.session(session)
        videos = self.files(session)
        trained, tested = ({v.source for v in videos if v.role == role} for role in (Role.TRAINING, Role.TEST))
        unseen = trained - tested if session.mixes_sources else set()
        return [video for video in videos if video.role != Role.REFERENCE or video.source not in unseen]

    def files(self, session: Session) -> list[Video]:
        """`videos`, and the reference of a source that is only for training, which is no trial of its own."""
        if session.videos:
            return list(self._listed.get(session.videos, ()))
        if not session.is_built:
            files = [(session.training, Role.TRAINING), (session.reference, Role.REFERENCE)]
            return [video_of(file, role) for file, role in [*files, *((t, Role.TEST) for t in session.tests)] if file]

        def built(source: Source, name: str, role: Role, condition: str | None = None) -> Video:
            name = f"{source.name}-{name}"
            return Video(name, role, f"stimuli/{name}.mp4", source.name, condition)

        sources = self.sources_of(session)
        trainer = self.source(session.training_source) if session.training_source else sources[0]
        tests: list[tuple[str, str | None]] = [(f"test{n}", None) for n in range(1, self.drawn_tests(session) + 1)]
        tests += [(one.name, one.name) for one in self.conditions_of(session) if not one.is_training]
        return [
            *(built(trainer, name, Role.TRAINING) for name in self._training_names(session)),
            *(built(one, "reference", Role.REFERENCE) for one in [trainer] * bool(session.training_source) + sources),
            *(built(source, name, Role.TEST, condition) for source in sources for name, condition in tests),
        ]

    def _training_names(self, session: Session) -> list[str]:
        """One vote cannot show a range, so votes are practised on three videos."""
        is_given = any(condition.is_training for condition in self.conditions_of(session))
        return list(TRAINING_VOTES) if self.by_vote and session.sources and not is_given else ["training"]

    def source(self, name: str) -> Source:
        return next(source for source in self.sources if source.name == name or name_key(source.name) == name_key(name))

    def sources_of(self, session: Session) -> list[Source]:
        """Those that its tests are built from. A session of clips is its own source, under its own name."""
        if session.clips:
            own = {name: getattr(session, name) for name in Source.model_fields}
            return [Source.model_construct(**own)]
        named = {name_key(source.name): source for source in self.sources} if session.sources else {}
        return [named[name_key(name)] for name in session.sources]

    def footage(self, session: Session) -> list[Source]:
        """All that the session is built from: `sources_of`, and its training source."""
        return self.sources_of(session) + ([self.source(session.training_source)] if session.training_source else [])

    def shown_with(self, session: Session, tests: Collection[str]) -> list[Video]:
        """The `videos` of a subject who has these `tests`. They need no hidden reference of another source."""
        videos = self.videos(session)
        tested = {video.source for video in videos if video.role == Role.TEST}
        unseen = tested - {video.source for video in videos if video.role == Role.TEST and video.name in tests}
        return [
            video
            for video in videos
            if video.role == Role.TRAINING
            or video.name in tests
            or (video.role == Role.REFERENCE and not (session.mixes_sources and video.source in unseen))
        ]

    def recorded(self, text: str) -> str:
        """The plan's `text` as it is kept with a trial. A last comment holds its tables of videos, which may change."""
        rows = {file: [(v.file, v.role, v.source, v.condition) for v in own] for file, own in self._listed.items()}
        return text + _AS_LISTED + json.dumps(rows) + "\n" if rows else text

    def tests(self, session: Session) -> list[Video]:
        return [video for video in self.videos(session) if video.role == Role.TEST]

    def share_size(self, session: Session) -> int:
        """How many of the session's tests one subject rates."""
        count = len(self.tests(session))
        return min(count, self.tests_per_subject or count)

    def references(self, session: Session, role: Role = Role.TEST) -> dict[str, str | None]:
        """The file that each test is scored against, by the test's name: its own, else its source's hidden reference.

        With `role`, it is that of each training video, or of each reference.
        """
        videos, own = self.files(session), session.own_references
        hidden = {video.source: video.file for video in videos if video.role == Role.REFERENCE}
        return {video.name: own.get(video.file, hidden.get(video.source)) for video in videos if video.role == role}

    def conditions_of(self, session: Session) -> list[Condition]:
        """Those that a session's sources are built under. One named `training` is its training video."""
        if not session.is_built:
            return []
        if session.conditions is None:
            return list(self.conditions)
        named = {name_key(condition.name): condition for condition in self.conditions}
        return [named[name] for name in dict.fromkeys(map(name_key, session.conditions))]

    def drawn_tests(self, session: Session) -> int:
        """How many of a built session's tests follow drawn targets."""
        has_conditions = any(not condition.is_training for condition in self.conditions_of(session))
        return 0 if has_conditions and "tests" not in self.build.model_fields_set else self.build.tests

    def raw_format(self, file: str) -> RawFormat | None:
        """The size and rate that the plan gives for `file`, if that is a raw `.yuv` file."""
        if self.raw is None or not file.lower().endswith(".yuv"):
            return None
        files = {name_key(name): format for name, format in self.raw.files.items()} | self.raw.files
        forms = (form for name in (file, PurePosixPath(file).name) for form in (name, name_key(name)))
        return next((files[form] for form in forms if form in files), self.raw)

    @field_validator("conditions", mode="before")
    @classmethod
    def _fetch_whole_segments(cls, tables: object, info: ValidationInfo) -> object:
        """A player that is given no length of segment takes the rungs', if those are longer than a second."""
        length = info.data["build"].segment_seconds if "build" in info.data else 1
        if length == 1 or not isinstance(tables, list):
            return tables
        return [
            {"segment_seconds": length} | one if isinstance(one, dict) and "trace" in one else one for one in tables
        ]

    @model_validator(mode="after")
    def _check_sessions(self) -> Self:
        _refuse_twins((session.name for session in self.sessions), "two sessions are named {!r}. Rename one")
        known, sources = ([one.name for one in table] for table in (self.conditions, self.sources))
        source_keys = set(map(name_key, sources))
        for table, names in (("rung", [rung.name for rung in self.rungs]), ("condition", known), ("source", sources)):
            keys = [name_key(name) for name in names]
            for index, name in enumerate(names):
                if keys[index] in keys[:index]:
                    raise _Mistake((table, index, "name"), f"two {table}s are named {name!r}. Rename one")
        for index, session in enumerate(self.sessions):
            if session.clips and name_key(session.name) in source_keys:
                cause = f"this session's clips and the source {session.name!r} would name their videos alike"
                raise _Mistake(("session", index, "name"), cause + ". Rename one")
            named = [
                *(("sources", name) for name in session.sources),
                ("training_source", session.training_source or ""),
            ]
            for key, name in named:
                if name and name_key(name) not in source_keys:
                    remedy = f"Name one of {listed(sources)}" if sources else "Add it as a [[source]], with its clips"
                    raise _Mistake(("session", index, key), f"there is no source {name!r}. {remedy}")
            for name in session.conditions or ():
                if name_key(name) not in map(name_key, known):
                    remedy = f"Name one of {', '.join(known)}" if known else "Add it as a [[condition]]"
                    raise _Mistake(("session", index, "conditions"), f"there is no condition {name!r}. {remedy}")
            if session.conditions and (session.training or session.reference or session.tests or session.videos):
                cause = "conditions are built from clips, and this session has ready-made videos. Remove this line"
                raise _Mistake(("session", index, "conditions"), cause)
            if session.is_built and all(video.role != Role.TEST for video in self.videos(session)):
                remedy = "Raise " + plan_key("build.tests") + ", or give it a condition"
                cause = Message(f"session {session.name!r} would have no test video.", remedy)
                raise _Mistake(("build", "tests"), cause)
        built = dict.fromkeys(video for one in self.sessions if one.is_built for video in self.files(one))
        uses = Counter(name_key(video.name) for video in built)
        for video in built:
            if video.condition and uses[name_key(video.name)] > 1:
                cause = f"two videos would be named {video.name!r}. Rename this condition"
                raise _Mistake(("condition", known.index(video.condition), "name"), cause)
        return self

    @model_validator(mode="after")
    def _check_words(self) -> Self:
        for key, value in (("instructions", self.instructions), ("labels", self.own_labels)):
            if value is not None and key in self.words.model_fields_set:
                raise _Mistake(("words", key), f"{key} stands both here and at the top of the plan. Remove one")
        if self.vote_scale == CATEGORIES and (count := len(self.labels)) != CATEGORIES[1]:
            bar = plan_key("scale", 'set scale = "continuous"', "continuous")
            cause = Message(f"there are {count} labels for the five categories of a vote.", "Give five, or " + bar)
            raise _Mistake(("labels",) if self.own_labels else ("words", "labels"), cause)
        return self

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _refuse_twins((question.name for question in self.questions), "two questions are named {!r}. Rename one")
        self._check_videos()
        return self

    def _check_videos(self) -> None:
        files: dict[str, Video] = {}
        described: dict[str, Video] = {}
        for session in self.sessions:
            videos = self.files(session)
            for video in videos:
                first = files.setdefault(name_key(video.name), video)
                if first.file != video.file and posixpath.normpath(first.file) != posixpath.normpath(video.file):
                    raise ValueError(
                        f"{first.file} and {video.file} would both be the video {video.name!r}. Rename one"
                    )
                first = described.setdefault(name_key(video.name), video) if video.source else video
                if first.source != video.source:
                    raise ValueError(f"{two_sources(first, video)}. Give it one")
                if first.condition != video.condition and first.role == video.role == Role.TEST:
                    both = f"{first.condition or 'none'!r} and {video.condition or 'none'!r}"
                    raise ValueError(f"the video {video.name!r} has two conditions, {both}. Give it one")
            _refuse_twins(
                (video.name for video in videos),
                "the video {!r} is in one session twice. To show it twice, copy it under another name",
            )


_TABLES: dict[str, type[Settings]] = {"": Plan} | {
    field.alias or name: kind
    for name, field in sorted(Plan.model_fields.items())
    for kind in (field.annotation, *get_args(field.annotation))
    if isinstance(kind, type) and issubclass(kind, Settings)
}
KEYS = {
    f"{heading}.{table.model_fields[name].alias or name}".lstrip("."): key
    for heading, table in _TABLES.items()
    for name, key in keys_of(table).items()
}
"""Every key's description by its dotted name, as "control", "build.size" or "condition.buffer_seconds"."""


def load_plan(folder: Path) -> Plan:
    return parse_plan(plan_text(folder), str(folder / PLAN_NAME), folder)


def plan_text(folder: Path) -> str:
    """The text of the plan, however an editor encoded it, with Unix line ends."""
    path = folder / PLAN_NAME
    if not path.is_file():
        start = f"Start one with: studyapp new {quoted(folder)}"
        remedy = "Name the folder that holds it" if folder.is_file() else start
        raise StudyError(f"{folder} is not a study's folder: there is no {PLAN_NAME} in it. {remedy}")
    if path.stat().st_size > MAX_PLAN_BYTES:
        raise StudyError(f"{path} is over {MAX_PLAN_BYTES // 10**6} MB, too large for a plan. Check that it is one.")
    try:
        return decode_text(path.read_bytes())
    except UnknownEncoding as error:
        raise StudyError(f"{path}, {error}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{path} is damaged: its text breaks off. Save it again, as UTF-8.") from None


def parse_plan(text: str, source: str = PLAN_NAME, folder: Path | None = None) -> Plan:
    """Read a plan from its text. `source` names it in errors.

    Its tables of videos are read from the study's `folder`. Without one, they are any that `Plan.recorded` kept.
    """
    plan = _parsed(text, source)
    if not (tables := dict.fromkeys(session.videos for session in plan.sessions if session.videos)):
        return plan
    if folder:
        spellings = {("source", name_key(one.name)): one.name for one in plan.sources}
        spellings |= {("condition", name_key(one.name)): one.name for one in plan.conditions}
        plan._listed.update({file: read_videos(folder / file, spellings) for file in tables})
    elif _AS_LISTED in text:
        with suppress(ValueError, TypeError, AttributeError):  # anyone can write such a comment
            kept = json.loads(text.rpartition(_AS_LISTED)[2])
            plan._listed.update({file: tuple(video_of(*row) for row in rows) for file, rows in kept.items()})
    try:
        plan._check_videos()
    except ValueError as error:
        raise StudyError(f"{source}, with {listed(list(tables))}: {error}.") from None
    return plan


def _parsed(text: str, source: str) -> Plan:
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise StudyError(_syntax_message(error, text, source)) from None
    if isinstance(version := settings.get("format"), int) and version > PLAN_FORMAT:
        raise StudyError(f"{source} has format {version}, from a newer studyapp. Update studyapp to open it.")
    try:
        return Plan.model_validate(settings, context=_rung_keys(settings.get("rung")))
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        location: Location = first["loc"][: -1 if first["type"] == "missing" else None]
        if isinstance(mistake := first.get("ctx", {}).get("error"), _Mistake):
            location = mistake.location
        raise StudyError(f"{where(location, text, source)}: " + _cause(first) + ".") from None


def _rung_keys(tables: object) -> set[str]:
    rungs = tables if isinstance(tables, list) else []
    return {name_key(str(rung.get("name")).strip()) for rung in rungs if isinstance(rung, dict)}


def where(location: Location, text: str, source: str = PLAN_NAME) -> str:
    """The file and line of a key, to begin a message."""
    line = _line_of(location, text)
    return f"{source}, line {line}" if line else source


def _refuse_twins(names: Iterable[str], message: str) -> None:
    seen = set()
    for name in names:
        if name_key(name) in seen:
            raise ValueError(message.format(name))
        seen.add(name_key(name))


def _syntax_message(error: Exception, text: str, source: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if not place:
        return f"{source} is not valid TOML ({error}). Look for an unclosed quote or bracket."
    line = text.split("\n")[int(place[1]) - 1]
    if "\\" in line:
        remedy = 'Write paths with /, as in "clips/a.mp4", or put them in single quotes'
    elif "\N{NO-BREAK SPACE}" in line:
        remedy = "The line has a no-break space. Type its spaces again"
    elif re.search("[“”‘’]", line):
        remedy = 'Use straight quotes: "'
    elif re.match(r"\s*\[(session|question|rung|condition|source)\]", line):
        remedy = "Use double brackets, as in [[session]]"
    else:
        remedy = 'Write each setting once, as key = "text", key = 12 or key = ["a", "b"]'
    return f"{source}, line {place[1]}: {str(error)[: place.start()]}. {remedy}."


def _keys(table: str) -> list[str]:
    return [field.alias or name for name, field in _TABLES[table].model_fields.items()]


def _cause(error: ErrorDetails) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    key = path[-1] if path else ""
    table = path[0] if len(path) > 1 and path[0] in _TABLES else ""
    if error["type"] == "extra_forbidden":
        homes = [name for name in _TABLES if name != table and key in _keys(name)]
        tables = ("rung", "condition", "source")
        if not table and key.removesuffix("s") in tables and isinstance(error["input"], list | dict):
            return f"{key!r} is not a table of the plan. Write [[{key.removesuffix('s')}]] above each"
        if homes and f"{key}s" not in _keys(table):
            home = f"under the [{homes[0]}] heading" if homes[0] else "to the top, above the first [heading]"
            return f"{key!r} does not belong here. Move it {home}"
        guess = difflib.get_close_matches(key.lower(), _keys(table), n=1)
        remedy = f"Change it to {guess[0]!r}" if guess else f"The keys here are {', '.join(_keys(table))}"
        return f"{key!r} is not a key of the plan. {remedy}"
    if error["type"] == "missing" and error["loc"][-1] == key:
        value = {"kbps": "…", "clips": '["…"]'}.get(key, '"…"')
        return f"{key!r} is missing{f' from this {table}' if table else ''}. Add the line: {key} = {value}"
    if error["type"] == "too_long" and key in _TABLES:
        return f"there are more than {error['ctx']['max_length']} of [[{key}]], which is the limit. Remove some"
    if error["type"] == "tuple_type":
        return f"write [[{key}]], with double brackets" if key in _TABLES else f"write {key} as a list, in [brackets]"
    if error["type"] in ("model_type", "dict_type") and key == "references":
        return 'give each test its reference, as in references = { "a.mp4" = "source.mp4" }'
    if error["type"] == "model_type":
        return f"{key} is a table. Put its settings under a [{key}] heading"
    message = error["msg"].replace("Input should", "it should").replace("Tuple", "it")
    return f"{key}: " * bool(key) + (str(error["ctx"]["error"]) if error["type"] == "value_error" else message)


def _line_of(location: Location, text: str) -> int | None:
    """Follow a key's path down the text, to the last line that can be placed. `tomllib` keeps no positions."""
    lines = text.split("\n")
    found = None
    for depth, part in enumerate(location):
        if isinstance(part, int):
            continue
        pattern = re.compile(rf"""(^|[\[{{,.])\s*["']?{re.escape(part)}["']?\s*[=\].]""")
        if depth == 0 and re.search(heading := rf"(?m)^\s*\[\[\s*{re.escape(part)}\s*\]\]", text):
            pattern = re.compile(heading)  # a value may be the same word
        matches = [n for n in range(found or 0, len(lines)) if pattern.search(lines[n].partition("#")[0])]
        index = location[depth + 1] if depth == 0 and len(location) > 1 else 0
        if matches:
            found = matches[index if isinstance(index, int) and index < len(matches) else 0]
    return None if found is None else found + 1
