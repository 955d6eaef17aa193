from studyapp.datasets.dataset import load_dataset


def test_a_second_pass_by_the_time_of_day_takes_the_place_of_the_first(tmp_path):
    passes = [("a", 0, 10), ("b", 2, 20), ("c", 4, 30), ("d", 6, 40), ("d", 16, 70)]
    rows = [f"{who},v,14:{at:02}:{t:02},{base + t % 7}" for who, at, base in passes for t in range(30)]
    (path := tmp_path / "log.csv").write_text("\n".join(["subject,video,time,score", *rows]))
    dataset = load_dataset(path)
    assert [(len(trace.scores), trace.scores[0]) for trace in dataset.traces] == [
        (30, 10),
        (30, 20),
        (30, 30),
        (30, 70),
    ]
    assert any("rated again" in note and "d on v" in note for note in dataset.notes)
