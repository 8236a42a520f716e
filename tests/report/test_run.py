import re

import stp
from tests.worlds import ride, taxi


def test_users_text_stays_text_and_the_page_needs_nothing_else(tmp_path):
    tag, formula = "<script>alert(1)</script>", "=1+1"
    network = stp.Matrix([tag, formula], {(tag, formula): 60, (formula, tag): 60})
    requests = [ride(formula, tag, formula, booked_at=0), ride(tag, tag, formula, passengers=9, booked_at=0)]
    stp.simulate(stp.Scenario(network, [taxi(tag, tag)], requests, name=tag)).save(tmp_path)

    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|\b(src|href)=|url\(|\bnan\b", page)
    assert page.count("<svg") == 3
    assert "the party is larger than any vehicle" in page
    for name in ("decisions.csv", "stops.csv"):
        text = (tmp_path / name).read_text()
        assert text.count("'=1+1") == text.count("=1+1") > 0
