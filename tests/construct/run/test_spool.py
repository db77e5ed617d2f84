"""The spool alone, with records of any bytes."""

import io

from hypothesis import given
from hypothesis import strategies as st

from apspstore.construct.run.spool import Spool

PLAN, OTHER = b"p" * 32, b"o" * 32
RECORDS = st.lists(st.binary(max_size=40), max_size=6)


def filled(file, records, fingerprint=PLAN):
    spool = Spool(file, fingerprint, 100)
    spool.claim()
    for record in records:
        spool.append(record)
    return spool


@given(RECORDS, RECORDS, st.integers(0, 400))
def test_a_file_cut_anywhere_keeps_its_whole_records_and_takes_more(records, more, cut):
    file = io.BytesIO()
    assert list(filled(file, records)) == records
    file.truncate(cut)
    kept = [r for i, r in enumerate(records, 1) if 32 + 12 * i + len(b"".join(records[:i])) <= cut]
    assert list(filled(file, more)) == kept + more
    assert list(Spool(file, PLAN, 100)) == kept + more


def test_the_work_of_another_plan_stays_until_the_file_is_claimed():
    file = io.BytesIO()
    filled(file, [b"theirs"], OTHER)
    spool = Spool(file, PLAN, 100)
    assert (spool.is_foreign, list(spool)) == (True, [])
    assert list(Spool(file, OTHER, 100)) == [b"theirs"]
    spool.claim()
    assert (spool.is_foreign, file.getvalue()) == (False, PLAN)
