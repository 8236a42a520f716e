import os
import signal
import threading

import pytest

from stp.solvers.interrupts import interruptibly


def test_ctrl_c_stops_the_work_and_does_not_leave_it_running():
    stopped = threading.Event()

    def work():
        if not stopped.wait(0.05):
            os.kill(os.getpid(), signal.SIGINT)
        stopped.wait(5)

    with pytest.raises(KeyboardInterrupt):
        interruptibly(work, stopped.set)
    assert stopped.is_set()
