import pytest

from drivers.driver import LastingFault
from drivers.readings import SECOND_NS
from drivers.source_clock import SourceClock
from tests.support.seismographs import START_NS, ListeningHost

HOUR_S = 3600


def placed(errors_s, arrivals_s=None):
    """Record n covers second n, is stamped with an error, and arrives as it ends. Gives each one's remaining error."""
    clock, host, left_s = SourceClock(), ListeningHost(), {}
    for number, error_s in enumerate(errors_s):
        now_s = arrivals_s[number] if arrivals_s else number + 1
        host.now_ns = lambda now_s=now_s: START_NS + round(now_s * SECOND_NS)
        start_ns = START_NS + (number + error_s) * SECOND_NS
        for offset_ns, each in clock.place(host, 0, (start_ns, start_ns + SECOND_NS), number, now_s):
            left_s[each] = errors_s[each] + offset_ns / SECOND_NS
    return left_s, LastingFault.CLOCK in host.lasting_faults


@pytest.mark.parametrize("error_s", [5 * HOUR_S, -5 * HOUR_S, 30, -120])
def test_a_wrong_clock_is_a_fault_until_it_is_put_right_and_loses_nothing(error_s):
    assert placed([error_s] * 30) == (dict.fromkeys(range(30), 0), True)
    assert placed([0] * 30 + [error_s] * 30) == (dict.fromkeys(range(60), 0), True)
    left_s, is_fault = placed([error_s] * 30 + [0] * 30)
    assert (left_s, is_fault) == (dict.fromkeys(range(60), 0), False)


@pytest.mark.parametrize("error_s", [5 * HOUR_S, -5 * HOUR_S, 8, -30])
@pytest.mark.parametrize("clock_error_s", [0, HOUR_S])
def test_one_misdated_record_costs_only_itself(error_s, clock_error_s):
    errors_s = [clock_error_s + error_s * (number == 20) for number in range(40)]
    assert placed(errors_s) == ({number: 0 for number in range(40) if number != 20}, bool(clock_error_s))


def test_a_backlog_keeps_its_own_times():
    arrivals_s = [max(number + 1, 600 + number / 20) for number in range(700)]
    assert placed([0] * 700, arrivals_s) == (dict.fromkeys(range(700), 0), False)
