from html.parser import HTMLParser

import pytest

import o3

HOSTILE = '<script>alert("x")</script>&'
OURS = {"table", "thead", "tbody", "tr", "th", "td", "p", "div", "svg", "g", "title", "rect"}


class Page(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "show",
    [
        lambda world: world.changes(),
        lambda world: world.why(world.find("down", name="web")),
        lambda world: world.env.sweep([o3.Scenario(name=HOSTILE)], measure=lambda _: HOSTILE),
        lambda world: world.env.sweep([o3.fact(HOSTILE)])[0],
    ],
)
def test_text_is_escaped(plant, show):
    plant.insert("needs", user="db", base=HOSTILE)
    with plant.what_if() as world:
        world.insert("failed", name=HOSTILE)
        world.run()
        page = Page(show(world))
    assert set(page.tags) <= OURS | {"path", "text"} and "<script>alert(" in page.text


def test_a_derivation_has_a_box_for_each_step_and_a_line_for_each_premise(plant):
    plant.insert("failed", name="db")
    plant.run()
    tags = Page(plant.why(o3.fact("down", name="web"))).tags
    assert (tags.count("rect"), tags.count("path")) == (6, 5)


def test_a_long_table_is_cut_short(plant):
    sweep = plant.sweep([o3.fact("failed", name="db")] * 130)
    page = Page(sweep)
    assert page.tags.count("tr") == 101 and "and 30 more" in page.text
    assert sweep.to_pandas()["added"].tolist() == [4] * 130
