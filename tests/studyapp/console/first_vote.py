"""From three clips to a first ACR vote, as `first_stall` does it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from studyapp.console.app import show_console
from studyapp.console.pages.live import LivePage
from tests.studyapp.console.driving import Operator
from tests.studyapp.console.first_stall import Hand


def main():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator = Operator(show_console())
    hand = Hand(operator)
    try:
        hand.name_a_study()
        hand.press("Create")
        hand.press("Make each clip a source")
        hand.open_files("city", "lake", "Shift_L")
        hand.tab("The subject's screen")
        hand.click(method := operator.field("Method"))
        hand.click_item(method.view(), "ACR")
        hand.build_and_start()
        print("do rate", flush=True)
        page = operator.wait(lambda: operator.window.findChild(LivePage))
        operator.wait(page.votes.topLevelItemCount, "a vote")
        assert operator.rows("The subject's votes")[0][1] == "4"
        page._stop()
        operator.settle()
    finally:
        operator.window.jobs.close()


if __name__ == "__main__":
    main()
