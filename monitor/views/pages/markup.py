"""HTML in which text stays text: only what `tag` has made is taken as markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    __slots__ = ()


Child = str | Iterable["Child"] | None


def join(*children: Child) -> Markup:
    return Markup("".join(map(_render, children)))


def _render(child: Child) -> str:
    if isinstance(child, Markup):
        return child
    return escape(child) if isinstance(child, str) else join(*child or ())


def tag(selector: str, /, *children: Child, **attributes: object) -> Markup:
    """`tag("td.dim", "a < b", data_label="Age")`. An attribute that is None is left out."""
    name, *classes = selector.split(".")
    attributes["class"] = " ".join(classes).strip() or None
    written = "".join(
        f' {key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    end = "" if name in ("input", "link", "meta") else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{written}>{end}")


def table(name: str, heads: Sequence[str], rows: Iterable[tuple[str, Sequence[Child]]]) -> Markup:
    """Each row is its class and its cells. In a narrow window a row becomes a labelled card."""
    body = (
        tag(
            f"tr.{style}",
            (tag("td", cell, data_label=head) for head, cell in zip(heads, cells, strict=True)),
        )
        for style, cells in rows
    )
    head = tag("tr", (tag("th", head, scope="col") for head in heads))
    return tag(f"table.rows.{name}", tag("thead", head), tag("tbody", body))


def small(*children: Child) -> Markup | None:
    """A line of lesser text, if there is any."""
    return tag("small", text) if (text := join(*children)) else None
