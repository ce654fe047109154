"""What the editable matrix sends to the server."""

import threading

from pages.components.grid import Inbox


def test_a_rerun_that_overtakes_a_slow_edit_waits_for_it():
    sent = [
        {"id": k, "action": "type", "rows": ["A"], "columns": ["B"], "text": text}
        for k, text in enumerate(("0.6", "0.5"), 1)
    ]
    inbox, done = Inbox(), []
    overtaking = threading.Thread(target=inbox.take, args=(sent, lambda gesture: done.append(gesture.text)))

    def slowly(gesture):
        overtaking.start()
        overtaking.join(0.2)
        done.append(gesture.text)

    inbox.take(sent[:1], slowly)
    overtaking.join()
    assert (done, inbox.seen) == (["0.6", "0.5"], 2)
