def test_the_console_writes_one_with_no_study_open(operator, tmp_path):
    operator.menu("Write a report for a bug")
    operator.choose(tmp_path / "bug.txt")
    assert "== Versions" in (tmp_path / "bug.txt").read_text(encoding="utf-8")
    assert "holds no subject's data" in operator.words()
