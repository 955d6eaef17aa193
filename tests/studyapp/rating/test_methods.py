"""What is shown and how it is answered can each be changed without the conductor."""

from tests.support.subject import Run, make_study, trials

PAIRS = """
from studyapp.rating import methods

class Vote(methods.Slider):
    def __init__(self, stage, plan):
        super().__init__(stage, plan)
        self.asks_after = True

    def ask(self, announce, *, resumed):
        return 80.0

def after_the_first(plan, video):
    return list(dict.fromkeys([plan.videos("one")[0], video]))

methods.METHODS["sscqe"] = methods.Method(after_the_first, Vote)
"""


def test_a_method_may_show_another_video_first_and_ask_in_its_own_way(screen, tmp_path):
    make_study(tmp_path, {"first": 3, "a": 3}, session='training = "first.mp4"')
    run = Run(screen, tmp_path, prelude=PAIRS)
    run.finish()
    assert [event["video"] for event in run.of("trial")] == ["first", "first", "a"]
    recorded = [(trial.video, trial.complete, trial.overall_score) for trial in trials(tmp_path)]
    assert recorded == [("first", True, 80), ("a", True, 80)]
    assert run.of("end")[-1]["complete"]
