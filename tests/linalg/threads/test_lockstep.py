from sparseqp.linalg.threads.lockstep import Credit


def seconds_taken(shared_times):
    """For runs that take a millisecond alone, and these many when they are shared."""
    credit, total = Credit(), 0.0
    for shared in shared_times:
        if credit.allows_sharing():
            credit.note_shared(1e-3 * (1 - shared))
            total += 1e-3 * shared
        else:
            credit.note_alone(1e-3)
            total += 1e-3
    return total


def test_sharing_that_loses_time_is_seldom_tried():
    assert seconds_taken([4] * 1000) < 1.1


def test_a_rare_stall_does_not_end_sharing():
    assert seconds_taken(([0.5] * 99 + [10]) * 10) < 0.6


def test_sharing_follows_a_core_that_gets_busy_and_free_again():
    assert seconds_taken([0.5] * 1000 + [4] * 1000 + [0.5] * 1000) < 0.5 + 1.1 + 0.55
