import base64
import datetime
import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tagmill.model.tagger import Entity
from tagmill.report.atlas import HEIGHT, WIDTH, draw_map
from tagmill.report.facts import Facts, Leader, Place, Point, Rankings, Riser, Sample, SourceRanks, Triggers, Watched
from tagmill.report.page import drifted_words, render
from tagmill.report.samples import quoted_in, without_samples

DAY = datetime.date(2025, 3, 3)
MARKUP = '<script>document.title="ran"</script><img src=x>$^$'
LONG = "long" * 40
TALLY = {"precision": 0.5, "recall": 0.25, "f1": 1 / 3, "gold": 8}
COUNTS = dict.fromkeys(["records", "documents", "duplicates", "filtered", "notices", "rejects", "mentions"], 1234567)
POINTS = [Point(1, None, False, None), Point(9, 0.5, True, 0.75)]
SAMPLE = Sample(
    MARKUP, DAY, MARKUP, f"🚆 Ana {MARKUP} {LONG}", [Entity("Ana", "PER", 2, 5, 0.9)], {"url": MARKUP + LONG}
)
FACTS = Facts(
    DAY,
    "0123456789ab",
    info={
        "curve": [{"round": 1, "loss": 9.0}, {"round": 2, "loss": 4.0}],
        "theta": {"tau": 1, "theta": {MARKUP: -0.5}},
    },
    scores=TALLY | {"by_type": {MARKUP: TALLY}},
    records={MARKUP: COUNTS | {"some_rejects": [MARKUP]}},
    gates={"corpus": [{"rule": MARKUP, "success": True}]},
    triggers={MARKUP: Triggers(100, {(MARKUP, "mr"): 3}), LONG: Triggers(50, {("東京", MARKUP): 1})},
    rankings=Rankings(
        dates=[DAY.replace(day=2), DAY],
        watched=[Watched("a", MARKUP, MARKUP, {MARKUP: POINTS, LONG: POINTS}), Watched("b", LONG, "", {})],
        listed=70,
        sources=[
            SourceRanks(
                MARKUP,
                DAY,
                12,
                [Leader(MARKUP, MARKUP, "PER", 3, 2, 2, [(MARKUP, 2), (LONG, 1)], POINTS)],
                [Riser(LONG, "PER", 3, 0.5, True)],
            )
        ],
        places=[Place(MARKUP, 38.7, -9.1, 3), Place(LONG, 59.9, 10.7, 1)],
    ),
    examples={"a": [SAMPLE]},
    samples=[SAMPLE],
)
# Frames as wide as a phone and a desktop hold the report, and this page writes down what they show.
PROBE = """<iframe width=360 srcdoc="%(page)s"></iframe><iframe width=1280 srcdoc="%(page)s"></iframe>
<script>onload = () => document.body.textContent = JSON.stringify(Array.from(frames, ({document: page}) => ({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  scripts: page.scripts.length,
  drawn: Array.from(page.images, image => image.naturalWidth > 0),
  marked: Array.from(page.querySelectorAll("mark"), mark => mark.firstChild.data),
  sample: page.querySelector("article").innerText,
})))</script>"""


def test_in_a_browser_markup_stays_text_and_the_page_fits(tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    probe = tmp_path / "probe.html"
    probe.write_text("<meta charset=utf-8>" + PROBE % {"page": html.escape(render(FACTS))}, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", probe.as_uri()], capture_output=True, timeout=180, check=True
    )
    phone, desktop = json.loads(html.unescape(re.search("<body>(.*)</body>", shown.stdout.decode())[1]))
    for seen in (phone, desktop):
        assert MARKUP in seen.pop("sample")
        assert seen == {"overflow": 0, "scripts": 0, "drawn": [True] * 3, "marked": ["Ana"] * 2}


def test_the_page_refers_to_nothing_outside_itself():
    page = render(FACTS)
    assert "<script" not in page
    assert {address.partition(":")[0] for address in re.findall(r'(?:src|href)="(.*?)"', page)} == {"data"}


def test_a_run_with_nothing_in_it_says_so():
    page = render(Facts(DAY, "0123456789ab"))
    assert "This run had no documents" in page and "Add a [[dev]] set" in page and "<img" not in page


def test_only_a_score_on_the_users_dev_set_is_a_headline():
    def headline(facts):
        return render(facts).partition('class="totals"')[2].partition("<section")[0]

    assert "<b>33.3</b>" in headline(FACTS)
    assert "33.3" not in headline(Facts(DAY, "0123456789ab", info={"scores": FACTS.scores}))


@pytest.mark.parametrize("others", [[], [Place("Oslo", 59.9, 10.7, 1)], [Place("Suva", -18.1, 178.4, 1)]])
def test_the_map_holds_every_place_with_north_up(others):
    lisbon, *rest = draw_map([Place("Lisbon", 38.7, -9.1, 4), *others]).dots
    assert all(0 < dot.x < WIDTH and 0 < dot.y < HEIGHT and dot.label_x for dot in (lisbon, *rest))
    for dot in rest:
        assert dot.x > lisbon.x and (dot.y < lisbon.y) == (dot.place.latitude > 38.7) and dot.radius < lisbon.radius


def test_a_common_word_that_differs_outranks_a_rare_one():
    news = Triggers(10_000, {("PER", "mr"): 90, ("LOC", "city"): 50, ("ORG", "inc"): 1})
    tweets = Triggers(20_000, {("PER", "mr"): 20, ("LOC", "city"): 100})
    assert drifted_words(news, tweets) == [("PER", "mr", (90, 10)), ("ORG", "inc", (1, 0)), ("LOC", "city", (50, 50))]


def test_a_curve_that_is_flat_at_100_has_no_tick_above_it():
    page = render(Facts(DAY, "0123456789ab", info={"curve": [{"round": n, "dev_f1": 1.0} for n in (1, 2)]}))
    image = base64.b64decode(re.search('base64,(.*?)"', page)[1]).decode()
    assert max(map(float, re.findall(r"<!-- ([\d.]+) -->", image))) == 100


def test_a_sample_is_taken_out_of_a_written_page_and_the_others_stay():
    samples = [Sample("news", DAY, "1", "kept", []), Sample(MARKUP, DAY, "a · b", "secret\n</article>", [])]
    page = render(Facts(DAY, "0123456789ab", samples=samples))
    assert quoted_in(page) == {("news", DAY, "1"), (MARKUP, DAY, "a · b")}
    rest = without_samples(page, {(MARKUP, DAY, "a · b")})
    assert "secret" not in rest and "kept" in rest and quoted_in(rest) == {("news", DAY, "1")}


def test_a_forgotten_example_goes_with_its_kept_columns():
    rest = without_samples(render(FACTS), {(MARKUP, DAY, MARKUP)})
    assert "🚆" not in rest and 'class="kept"' not in rest and 'class="bars"' in rest and "Most covered" in rest


def test_the_watch_list_comes_first_and_the_operators_part_last():
    page = render(FACTS)
    headings = [re.sub("<.*", "", heading).strip() for heading in re.findall("<h2.*?>(.*)", page)]
    assert headings == ["Watch list", "Entities in", "Places", "For the operator"]
    client, _, operator = page.partition("For the operator")
    assert "has 9 stories in" in client and "against 0.5 expected" in client and f"No stories: <bdi>{LONG}" in client
    assert all(word in operator and word not in client for word in ("0123456789ab", "Training", "Gates"))


def test_a_day_with_too_few_documents_draws_no_point():
    page = render(FACTS)
    assert page.count('class="blank"') == page.count('class="high"') == 2
    chart = base64.b64decode(re.search('base64,(.*?)"', page)[1]).decode()
    assert len(re.findall("<use [^>]*fill: #0072b2", chart)) == 1


@pytest.mark.parametrize("filler", ["word ", "語"])
def test_an_example_is_cut_around_its_mention(filler):
    text = f"{filler * 500}Ana{filler * 500}"
    at = text.index("Ana")
    sample = Sample("news", DAY, "1", text, [Entity("x", "ORG", 0, 1, 1), Entity("Ana", "PER", at, at + 3, 1)], {}, at)
    quoted = re.search("<article>(.*?)</div>", render(Facts(DAY, "0123456789ab", samples=[sample])))[1]
    assert re.findall("<mark.*?>(.*?)<", quoted) == ["Ana"]
    assert re.fullmatch("….{300,460}…", re.sub("<.*?>", "", quoted))


def test_languages_are_counted_and_those_that_the_model_does_not_know_are_named():
    languages = {"en": 900, "fi": 60, "und": 35, "hu": 5}
    page = render(Facts(DAY, "0123456789ab", info={"languages": ["en"]}, languages=languages))
    assert "<td>fi</td><td>60</td>" in page and "The model does not know fi, so" in page
    assert "does not know" not in render(Facts(DAY, "0123456789ab", languages=languages))
