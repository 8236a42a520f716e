"""The time of `stp.check` for an easy ride, with 7 vehicles and 50 promised rides.

Each snapshot is an engine's, at a moment of an Oberharz day when it has 50 unfinished rides. A ride is easy if it can
be inserted. `check` keeps nothing, so each call builds its fleet anew. The second figure also makes the `Snapshot`,
and the third reads the verdict's new one.
"""

import statistics

from common import timed

import stp

PROMISED = 50


def easy_cases(seed):
    day = stp.oberharz(stp.Policy(dod=0.7, adv=30, u=20), seed)
    engine = stp.Engine(day.network, day.vehicles, strategy="cheapest")
    for request in sorted(day.requests, key=lambda request: request.booked_at):
        snapshot = engine.snapshot(request.booked_at)
        if engine.request(request) and len(snapshot.requests) == PROMISED:
            yield snapshot, request


def check_anew(snapshot, request):
    return stp.check(stp.Snapshot(snapshot.network, snapshot.now, snapshot.vehicles, snapshot.requests), request)


def check_and_go_on(snapshot, request):
    return check_anew(snapshot, request).snapshot


if __name__ == "__main__":
    cases = [case for seed in range(10) for case in easy_cases(seed)]
    for call in (stp.check, check_anew, check_and_go_on):
        median = statistics.median(timed(call, *case)[1] for case in cases * 10)
        print(f"{call.__name__}: a median of {1000 * median:.2f} ms on {len(cases)} snapshots")
